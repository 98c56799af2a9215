"""Streaming the values of JSON Lines, of a JSON array, or of objects that span several lines."""

import json
import re
from collections.abc import Iterator
from itertools import chain

from tracker_service.config.validation import parse_json
from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.transport.text import MAX_LINE_LENGTH

COMMENT_PREFIXES = "#", "//"
# White space, commas and the brackets of enclosing arrays may stand between two values.
SEPARATORS = re.compile(r"[\s,\[\]]*")

# Each item is the number of the line on which a value begins, and the value. A line of JSON Lines
# that cannot be parsed has a `ScanError` in place of its value.
NumberedValues = Iterator[tuple[int, object]]


def read_values(lines: Iterator[str]) -> NumberedValues:
    """Yield each value, after skipping any title. An array gives its elements one by one."""
    numbered_lines = enumerate(lines, start=1)
    for number, line in numbered_lines:
        text = line.strip()
        opens_array = text[:1] == "[" and text[1:].lstrip()[:1] in ("", "{", "]")
        opens_multiline_object = text[:1] == "{" and text[-1] in ",:[{" and not text.endswith("},")
        # Either reader consumes all the remaining lines.
        if opens_array or opens_multiline_object:
            yield from _read_multiline_values(number, chain([line], lines))
        elif "{" in text and not text.startswith(COMMENT_PREFIXES):
            yield from _read_json_lines(chain([(number, line)], numbered_lines))


def _read_json_lines(lines: Iterator[tuple[int, str]]) -> NumberedValues:
    for number, line in lines:
        if (text := line.strip()) and not text.startswith(COMMENT_PREFIXES):
            try:
                yield number, parse_json(text.removesuffix(","), ScanError)
            except ScanError as error:
                yield number, error


def _read_multiline_values(line_number: int, lines: Iterator[str]) -> NumberedValues:
    """Yield values that may span lines, of which the first has the number `line_number`.

    Raise `TrackerError` at the first invalid value, because there is no telling where it ends.
    """
    decoder = json.JSONDecoder()
    text, start, open_arrays = "", 0, 0
    while True:
        separators = SEPARATORS.match(text, start)
        assert separators  # The pattern also matches the empty string.
        start = separators.end()
        line_number += separators[0].count("\n")
        open_arrays += separators[0].count("[") - separators[0].count("]")
        try:
            value, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            # Further lines can only help if the error is at the very end of the text.
            error_position = getattr(error, "pos", start)
            unparsed = len(text) - start
            is_incomplete = not text[error_position:].strip() and unparsed < MAX_LINE_LENGTH
            # Doubling the text avoids parsing a long value again for each of its lines.
            if is_incomplete and (more := _read_at_least(lines, unparsed)):
                text, start = text[start:] + more, 0
                continue
            if not unparsed and not open_arrays:
                return
            error_line = line_number + text.count("\n", start, error_position)
            reason = "it ends too soon" if is_incomplete else getattr(error, "msg", error)
            raise TrackerError(f"line {error_line}: not valid JSON: {reason}") from None
        yield line_number, value
        line_number += text.count("\n", start, end)
        start = end


def _read_at_least(lines: Iterator[str], length: int) -> str:
    """Return the next line and as many more as make up `length` characters, or all that remain."""
    taken = []
    for line in lines:
        taken.append(line)
        length -= len(line)
        if length <= 0:
            break
    return "".join(taken)
