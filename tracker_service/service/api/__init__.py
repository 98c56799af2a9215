"""The HTTP and WebSocket API: the application, its routes and its specifications."""
