"""The delivery of committed frames to live subscribers."""
