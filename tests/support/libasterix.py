"""ASTERIX as libasterix reads it. Importing this takes seconds, so a fixture does."""

from asterix import base, generated

EDITIONS = {34: generated.Cat_034_1_29, 48: generated.Cat_048_1_32, 62: generated.Cat_062_1_21}


def records(data):
    """Each record of some blocks, after its category."""
    for block in base.RawDatablock.parse(base.Bits.from_bytes(data)):
        if edition := EDITIONS.get(block.get_category()):
            for record in edition.cv_uap.parse(block.get_raw_records()):
                yield block.get_category(), record


def value(record, item, *parts):
    """In the item's own unit, or else as a whole number; None if it is absent."""
    found = record.get_item(item)
    for part in parts:
        found = None if found is None else found.variation.get_item(part)
    if found is None:
        return None
    content = getattr(found.variation, "content", None)
    return float(content.as_quantity()) if hasattr(content, "as_quantity") else found.as_uint()
