"""The units that a heading may name, each as so many metres, seconds or degrees."""

import math
from decimal import Decimal

Units = dict[str, Decimal]


def _units(spellings: dict[str, str | Decimal]) -> Units:
    return {name: Decimal(size) for names, size in spellings.items() for name in names.split()}


# Each of these has several sizes, or several beginnings.
UNCLEAR = "mi", "mile", "miles", "mil", "mils", "day", "days"
LENGTH = _units(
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
ANGLE = _units(
    {
        "deg degs degree degrees t true degt degtrue rel relative degrel": "1",
        "rad rads radian radians": Decimal(180) / Decimal(math.pi),
        "mrad": Decimal("0.18") / Decimal(math.pi),
    }
)
SPEED = _units(
    {
        "ms mps ms1": "1",
        "kmh kph": Decimal(1) / Decimal("3.6"),
        "kn kt kts knot knots": Decimal(1852) / 3600,
        "fts fps": "0.3048",
    }
)
TIME = _units(
    {
        "s sec secs second seconds": "1",
        "utc z iso iso8601 unix epoch local hhmmss hhmmssss hhmmsssss": "1",
        "yyyymmdd yyyymmddhhmmss ddmmyyyy mmddyyyy ddmmyyyyhhmmss mmddyyyyhhmmss": "1",
        "ms msec millis milliseconds": "1e-3",
        "us usec micros microseconds": "1e-6",
        "ns nanos nanoseconds": "1e-9",
        "min minutes": "60",
        "h hours": "3600",
    }
)
