"""The sizes of the units that formats use, in metres, seconds and metres per second."""

DAY = 86_400
FOOT = 0.3048
NAUTICAL_MILE = 1852.0
KNOT = NAUTICAL_MILE / 3600
