"""The file and wire formats in which scans arrive and tracks leave.

`input` reads scans, configurations and ground truth, and `output` writes tracks. `transport`
moves the bytes for both: it knows files, pipes, text encodings and UDP, but nothing of tracking.
"""
