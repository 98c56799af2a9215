"""Estimating a sensor's clutter and detection probability from its scans, where they are "auto".

Unless a comment says otherwise, the constants in this package were chosen by trial, together with
the presets, on the recordings that docs/presets.md scores and on the tests' simulated scenes.
"""
