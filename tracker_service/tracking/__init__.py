"""Multi-target tracking: the pure step from a state and a scan to a new state and a frame.

`tracker.py` is the place to start reading. A scan goes through `preprocessing`, one of the
`filters`, a track manager from `tracks`, and then `learning` and `diagnostics`.

Array shapes are written beside their types. In them, n counts rows, d is the length of a state
and m the length of a detection. A state is a position, then a velocity, then whatever the motion
model adds. Units are metres, seconds and degrees, and bearings run clockwise from north.
"""
