"""Scans from tables, with a row for each detection."""
