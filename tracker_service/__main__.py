from tracker_service.cli import main

main()
