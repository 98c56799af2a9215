"""The server's processes: starting them, supervising them and shutting them down."""
