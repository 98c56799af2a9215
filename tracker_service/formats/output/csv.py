"""The CSV encoder, which both the server's exports and the command line use."""

import csv
import io
from collections.abc import Iterable, Sequence

from tracker_service.config.session import Config
from tracker_service.formats.output.rows import Row, applicable_columns


class CsvEncoder:
    """Encodes one CSV file piece by piece, with a header line before the first piece."""

    def __init__(self, columns: Sequence[str], config: Config) -> None:
        """The file has those of the `columns` that apply to a session with this configuration."""
        self._columns = applicable_columns(columns, config.axes, has_site=bool(config.site))
        self._has_begun = False

    def encode(self, rows: Iterable[Row]) -> bytes:
        """Return the next lines of the file. A value that is missing or None gets an empty cell."""
        text = io.StringIO()
        writer = csv.writer(text)
        if not self._has_begun:
            writer.writerow(self._columns)
            self._has_begun = True
        writer.writerows([row.get(name) for name in self._columns] for row in rows)
        return text.getvalue().encode()
