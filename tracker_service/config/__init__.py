"""The validated models of what users write: a session's configuration, a scan and a scenario.

Units are metres, seconds and degrees. The x axis points east, y north and z up, and bearings run
clockwise from north.
"""
