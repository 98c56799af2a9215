"""Queries on the stored frames, tracks and scans, and their export as files."""
