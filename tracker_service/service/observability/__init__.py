"""The server's logs and its Prometheus metrics."""
