"""Multi-target tracking: the pure step from a state and a scan to a new state and a frame.

`tracker.py` is the place to start reading. A scan goes through `preprocessing`, one of the
`filters`, a track manager from `tracks`, and then `learning` and `diagnostics`.

Array shapes are written beside their types. In them, n counts rows, d is the length of a state and
m the length of a detection. A state is a position, then a velocity, then whatever the motion model
adds. Units are metres, seconds and degrees, except that a state's turn rate is in radians a second.
Bearings run clockwise from north.

These words recur throughout the package:

- An aligned detection has had the sensor's mean error taken off. Its bearing is from north and not
  from the platform's heading, and its x and y are from the origin and not from the platform.
- A detection's lag is the number of seconds by which it precedes its scan's time.
- A term is a Gaussian of the posterior before pruning and merging. It stands for a predicted
  component that was missed, for one that a detection has updated, or for a new target.
- A detection's association mass is the posterior weight that it gave to all the terms together.
- A key is the label by which the GNN or PMB filter knows a target. Users see a track's id instead.
- A kernel is a function that Numba compiles, unless it is called a convolution or density kernel.
- NONE is the index -1, and stands for no row.
"""
