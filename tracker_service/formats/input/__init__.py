"""Readers of scans in every supported format, and of configurations and ground truth."""
