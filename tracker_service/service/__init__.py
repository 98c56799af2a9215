"""The server: sessions, live fan-out, and thin routes over them."""
