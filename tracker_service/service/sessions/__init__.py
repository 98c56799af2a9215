"""Tracking sessions, one for each sensor: their life cycle, and the path from scan to commit."""
