"""The units that formats are written in, as so many metres and seconds."""

DAY = 86_400
FOOT = 0.3048
NAUTICAL_MILE = 1852.0
KNOT = NAUTICAL_MILE / 3600
