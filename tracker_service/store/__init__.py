"""The Redis store, which holds every session's state and history.

This is the only package that imports the Redis libraries. It does not parse snapshots, frames or
scans: they pass through as bytes that the service has encoded.
"""
