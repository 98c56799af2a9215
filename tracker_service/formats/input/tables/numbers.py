"""Numbers written with a decimal point or a decimal comma."""

import re
from decimal import Decimal

OTHER = {".": ",", ",": "."}
_SPACES = " '\u2019\u00a0\u202f"
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?P<grouped>[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+)|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in OTHER.items()
}
_PLAIN = {mark: str.maketrans(mark, ".", other + _SPACES) for mark, other in OTHER.items()}


def read_number(text: str, mark: str, is_small: bool = False) -> Decimal | None:
    """None unless it is a number. One that `is_small` cannot have separators of thousands."""
    text = text.replace("\u2212", "-")
    match = _PATTERNS[mark].fullmatch(text)
    if match is None or (is_small and match["grouped"]):
        return None
    return Decimal(text.translate(_PLAIN[mark]))


def possible_marks(text: str, is_small: bool) -> list[str] | None:
    """The decimal marks with which it is a number; None if that makes no difference."""
    values = {mark: read_number(text, mark, is_small) for mark in OTHER}
    if values["."] == values[","]:
        return None
    return [mark for mark, value in values.items() if value is not None]
