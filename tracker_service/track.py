"""The fields of a track, which are defined here and nowhere else.

The API's schemas and examples, the track summaries of history, and the columns of CSV and GeoJSON
are all derived from `Track`. To add a scalar field, declare it at the end of `Track` with a
default, and give it a value where `tracking/frame.py` builds the tracks. Tracks that were stored
without it get an empty cell in CSV.
"""

from dataclasses import Field, dataclass, field, fields
from typing import Any, Literal


def describe(description: str, example: object = None, in_summary: bool = True) -> dict[str, Any]:
    """Return the metadata of a field of `Track`.

    Args:
        description: What the field means, with its units and shape. The API's documents show it.
        example: Its value in the documents' example track, or None to leave it out of that.
        in_summary: Whether a track's summary carries the field's last value.
    """
    return {"description": description, "example": example, "in_summary": in_summary}


@dataclass(frozen=True)
class Track:
    """One target's estimated state at the time of a frame.

    A track has either `position` and `velocity`, or, if it is tracked in bearing alone, `bearing`
    and `bearing_rate`. Fields that do not apply are None here, and are left out of JSON. The
    exception is `detection`, which JSON has as null.
    """

    id: int = field(
        metadata=describe(
            "The track's number. Ids count from 1 and are never reused in a session.", example=3
        )
    )
    status: Literal["detected", "coasting"] = field(
        metadata=describe(
            "`detected` if a detection of this scan updated the track, and `coasting` if its state "
            "is only predicted.",
            example="detected",
            in_summary=False,
        )
    )
    existence: float = field(
        metadata=describe(
            "The probability, from 0 to 1, that the track is a real target.",
            example=0.99,
            in_summary=False,
        )
    )
    covariance: list[list[float]] = field(
        metadata=describe(
            "The error covariance of the position followed by the velocity, in their units: 4 by "
            "4 in the plane and 6 by 6 with a height. For a bearing and its rate it is 2 by 2.",
            example=[[4, 0, 1, 0], [0, 4, 0, 1], [1, 0, 1, 0], [0, 1, 0, 1]],
            in_summary=False,
        )
    )
    first_seen: float = field(
        metadata=describe(
            "The time of the first frame that showed the track, in seconds.", example=1620114879.6
        )
    )
    detection: int | None = field(
        metadata=describe(
            "The index in the scan, from 0, of the detection that updated the track. It is null "
            "while the track is coasting.",
            example=1,
            in_summary=False,
        )
    )
    position: list[float] | None = field(
        default=None,
        metadata=describe(
            "The position in metres: [east, north], or [east, north, up] with a height.",
            example=[-352.2, 86.0],
        ),
    )
    velocity: list[float] | None = field(
        default=None,
        metadata=describe(
            "The velocity in metres per second, on the same axes as `position`.",
            example=[-2.1, -1.4],
        ),
    )
    bearing: float | None = field(
        default=None,
        metadata=describe(
            "The bearing in degrees clockwise from north, from 0 up to 360. A track in bearing "
            "alone has it in place of `position`."
        ),
    )
    bearing_rate: float | None = field(
        default=None,
        metadata=describe(
            "The rate of change of `bearing`, in degrees per second. A track in bearing alone has "
            "it in place of `velocity`."
        ),
    )
    latitude: float | None = field(
        default=None,
        metadata=describe(
            "The WGS 84 latitude in degrees. It is given only if the configuration has a `site`.",
            example=63.440771,
        ),
    )
    longitude: float | None = field(
        default=None,
        metadata=describe(
            "The WGS 84 longitude in degrees. It is given only if the configuration has a `site`.",
            example=10.392942,
        ),
    )
    altitude: float | None = field(
        default=None,
        metadata=describe(
            "The altitude in metres, on the same datum as the site's. It is given only if the "
            "configuration has a `site` and `position` has a height."
        ),
    )


def track_fields() -> list[Field[Any]]:
    """Return all the fields of a track, in order."""
    return list(fields(Track))


def summary_fields() -> list[Field[Any]]:
    """Return the fields whose last value a track's summary carries, in order."""
    return [each for each in track_fields() if each.metadata["in_summary"]]
