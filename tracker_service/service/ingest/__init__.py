"""The queueing and parsing of incoming scans, before a tracker sees them."""
