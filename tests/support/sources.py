"""Reading a source of scans from memory, as a command would read it from a file."""

import io
from collections import Counter
from dataclasses import dataclass, field

from tests.support.scenes import configure
from tracker_service.config.session import Config
from tracker_service.errors import ScanError
from tracker_service.formats.input.base import ReadContext
from tracker_service.formats.input.scans import read_scans
from tracker_service.formats.transport.streams import decompress

RADAR_CONFIG = configure(sensor_type="range-bearing")


@dataclass
class SourceContents:
    """Everything that reading a source gave, including the messages for the user."""

    scans: list = field(default_factory=list)
    refusals: list = field(default_factory=list)
    notices: list = field(default_factory=list)
    skipped: Counter = field(default_factory=Counter)


def read_source(content, config=RADAR_CONFIG, reorder=16, **options):
    """Read text or bytes to the end. `options` are further fields of `ReadContext`."""
    found = SourceContents()
    context = ReadContext(
        Config.read(config), reorder=reorder, notify=found.notices.append, **options
    )
    data = content.encode() if isinstance(content, str) else content
    for location, scan in read_scans(decompress(io.BytesIO(data), "it"), context):
        if isinstance(scan, ScanError):
            found.refusals.append(f"{location}: {scan}")
        else:
            found.scans.append(scan.model_dump(exclude_none=True))
    found.skipped = +context.skipped  # The unary plus drops counts of zero.
    return found
