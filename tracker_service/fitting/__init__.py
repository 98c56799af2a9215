"""Estimating a sensor's settings from a recording, with no truth and without running a tracker.

Start with `estimation.py`, which calls the other modules. docs/fitting.md describes the method.
"""
