"""`python -m tracker_service` runs the `tracker` command."""

from tracker_service.cli import main

main()
