"""The web service: it takes scans, tracks them in sessions, and serves frames and history.

A scan enters through a route in `api`, waits in a queue of `ingest`, is tracked and committed by
`sessions`, and leaves as a frame through `streaming` and `history`. `container` wires those
together, and `runtime` runs them in one or more processes.
"""
