"""Gaussian mixture mathematics that the filters share."""
