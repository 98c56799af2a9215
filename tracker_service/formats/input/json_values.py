"""One value after another from JSON Lines, from an array, or from objects laid out over lines."""

import json
import re
from collections.abc import Iterator
from itertools import chain

from tracker_service.config.validation import parse_json
from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.transport.text import LONGEST_LINE

COMMENTS = "#", "//"
BETWEEN = re.compile(r"[\s,\[\]]*")

# A value or why a line has none, after the number of the line on which it begins.
Values = Iterator[tuple[int, object]]


def read_values(lines: Iterator[str]) -> Values:
    numbered = enumerate(lines, start=1)
    for number, line in numbered:
        text = line.strip()
        is_array = text[:1] == "[" and text[1:].lstrip()[:1] in ("", "{", "]")
        if is_array or (text[:1] == "{" and text[-1] in ",:[{" and not text.endswith("},")):
            yield from _spanning(number, chain([line], lines))
        elif "{" in text and not text.startswith(COMMENTS):  # what comes before is a title
            yield from _one_a_line(chain([(number, line)], numbered))


def _one_a_line(lines: Iterator[tuple[int, str]]) -> Values:
    for number, line in lines:
        if (text := line.strip()) and not text.startswith(COMMENTS):
            try:
                yield number, parse_json(text.removesuffix(","), ScanError)
            except ScanError as error:
                yield number, error


def _spanning(number: int, lines: Iterator[str]) -> Values:
    """There is no telling where a damaged value ends, so the first is the last."""
    decoder, text, start, depth = json.JSONDecoder(), "", 0, 0
    while True:
        between = BETWEEN.match(text, start)
        assert between
        number, start = number + between[0].count("\n"), between.end()
        depth += between[0].count("[") - between[0].count("]")
        try:
            value, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            # An error within the text is not for want of more.
            place = getattr(error, "pos", start)
            is_cut = not text[place:].strip() and len(text) - start < LONGEST_LINE
            if is_cut and (more := _more(lines, len(text) - start)):
                text, start = text[start:] + more, 0
                continue
            if start == len(text) and not depth:
                return
            line = number + text.count("\n", start, place)
            reason = "it ends too soon" if is_cut else getattr(error, "msg", error)
            raise TrackerError(f"line {line}: not valid JSON: {reason}") from None
        yield number, value
        number, start = number + text.count("\n", start, end), end


def _more(lines: Iterator[str], length: int) -> str:
    """Lines until they are that long, so that a long value is not parsed again for each."""
    taken = []
    for line in lines:
        taken.append(line)
        if (length := length - len(line)) <= 0:
            break
    return "".join(taken)
