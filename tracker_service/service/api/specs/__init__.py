"""The API's specs: OpenAPI and AsyncAPI documents, generated from the routes' contracts."""
