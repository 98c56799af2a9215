"""Decoding ASTERIX with libasterix, as an independent reference.

Importing the library takes seconds, so tests get this module through the `libasterix` fixture.
"""

from asterix import base, generated

EDITIONS = {34: generated.Cat_034_1_29, 48: generated.Cat_048_1_32, 62: generated.Cat_062_1_21}


def records(data):
    """Yield the category and the record, for each record in blocks of a category in `EDITIONS`."""
    for block in base.RawDatablock.parse(base.Bits.from_bytes(data)):
        if edition := EDITIONS.get(block.get_category()):
            for record in edition.cv_uap.parse(block.get_raw_records()):
                yield block.get_category(), record


def value(record, item, *parts):
    """Return an item, or the subfield of it that `parts` name, or None if that is absent.

    A quantity is in the unit that the standard gives it. Anything else is an unsigned integer.
    """
    found = record.get_item(item)
    for part in parts:
        found = None if found is None else found.variation.get_item(part)
    if found is None:
        return None
    content = getattr(found.variation, "content", None)
    return float(content.as_quantity()) if hasattr(content, "as_quantity") else found.as_uint()
