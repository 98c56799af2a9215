"""The units that a column's heading may name, with their sizes in metres, seconds or degrees.

Names are spelt in lower case without punctuation, so "m/s" is "ms" and "km/h" is "kmh".
"""

import math
from decimal import Decimal

# This maps the name of a unit to its size.
UnitScales = dict[str, Decimal]


def _scales_by_spelling(spellings: dict[str, str | Decimal]) -> UnitScales:
    """Expand each key, which lists the spellings of one unit with spaces between them."""
    return {name: Decimal(size) for names, size in spellings.items() for name in names.split()}


# These are refused, since miles and mils come in several sizes, and days count from several epochs.
AMBIGUOUS_UNITS = "mi", "mile", "miles", "mil", "mils", "day", "days"
LENGTH = _scales_by_spelling(
    {
        "m meter meters metre metres": "1",
        "km kilometer kilometers kilometre kilometres": "1000",
        "cm": "0.01",
        "mm": "0.001",
        "nm nmi nauticalmiles": "1852",
        "ft feet": "0.3048",
        "yd yds yards": "0.9144",
        "kyd kyds": "914.4",
    }
)
ANGLE = _scales_by_spelling(
    {
        "deg degs degree degrees t true degt degtrue rel relative degrel": "1",
        "rad rads radian radians": Decimal(180) / Decimal(math.pi),
        "mrad": Decimal("0.18") / Decimal(math.pi),
    }
)
SPEED = _scales_by_spelling(
    {
        "ms mps ms1": "1",
        "kmh kph": Decimal(1) / Decimal("3.6"),
        "kn kt kts knot knots": Decimal(1852) / 3600,
        "fts fps": "0.3048",
    }
)
TIME = _scales_by_spelling(
    {
        "s sec secs second seconds": "1",
        # These two lines name time formats, which stand where a unit would and scale nothing.
        "utc z iso iso8601 unix epoch local hhmmss hhmmssss hhmmsssss": "1",
        "yyyymmdd yyyymmddhhmmss ddmmyyyy mmddyyyy ddmmyyyyhhmmss mmddyyyyhhmmss": "1",
        "ms msec millis milliseconds": "1e-3",
        "us usec micros microseconds": "1e-6",
        "ns nanos nanoseconds": "1e-9",
        "min minutes": "60",
        "h hours": "3600",
    }
)
