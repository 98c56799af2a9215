"""Estimating a sensor's clutter and detection probability from its scans, where they are "auto".

The constants in this package are heuristic. The presets were chosen with them in place, on the
recordings that docs/presets.md scores, so a change to one should be checked on those.
"""
