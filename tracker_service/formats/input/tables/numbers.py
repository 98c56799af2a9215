"""Parsing numbers with a decimal point or a decimal comma, and perhaps thousands separators."""

import re
from decimal import Decimal

# Whichever of the two is not the decimal mark may separate thousands, as may an apostrophe or a
# space of several kinds.
_OTHER_MARK = {".": ",", ",": "."}
_OTHER_SEPARATORS = " '\u2019\u00a0\u202f"
_NUMBER_PATTERNS = {
    mark: re.compile(
        r"[-+]?"
        # The whole part is grouped in thousands, or plain, or absent if a fraction follows.
        rf"(?:(?P<grouped>[1-9]\d{{0,2}}(?:[{other}{_OTHER_SEPARATORS}]\d{{3}})+)"
        rf"|\d+|(?=[{mark}]\d))"
        # The fraction and the exponent are optional.
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}
# These tables turn the decimal mark into a point, and delete the separators.
_TO_PLAIN_NUMBER = {
    mark: str.maketrans(mark, ".", other + _OTHER_SEPARATORS) for mark, other in _OTHER_MARK.items()
}


def parse_number(text: str, decimal_mark: str, allow_thousands: bool = True) -> Decimal | None:
    """Return the number, or None if the text is not one with this decimal mark."""
    text = text.replace("\N{MINUS SIGN}", "-")
    match = _NUMBER_PATTERNS[decimal_mark].fullmatch(text)
    if match is None or (match["grouped"] and not allow_thousands):
        return None
    return Decimal(text.translate(_TO_PLAIN_NUMBER[decimal_mark]))


def possible_decimal_marks(text: str, allow_thousands: bool) -> list[str] | None:
    """Return the decimal marks with which the text is a number, or None if they read it alike."""
    values = {mark: parse_number(text, mark, allow_thousands) for mark in _OTHER_MARK}
    if values["."] == values[","]:
        return None
    return [mark for mark, value in values.items() if value is not None]
