"""Parsing ASTERIX records, checked against libasterix."""

import random

import pytest

from tests.support.asterix import data_block
from tracker_service.formats.input.asterix.categories import CAT034, CAT048


@pytest.mark.parametrize(("number", "category"), [(34, CAT034), (48, CAT048)])
def test_any_record_that_libasterix_can_parse_has_the_same_length_here(
    libasterix, number, category
):
    from asterix.base import Bits, ParsingMode

    rng, compared = random.Random(number), 0
    # Each record is a random FSPEC and a random body. The body's bytes are chosen so that counts
    # and extensions stay short, and libasterix then says where the record ends.
    for _ in range(400):
        fspec = bytes(rng.getrandbits(8) & rng.getrandbits(8) | 1 for _ in range(3))
        fspec = fspec[: 1 if number == 34 else 3] + bytes([rng.getrandbits(7) << 1 | 0x80])
        body = bytes(rng.choice((1, 2, 2, 2, 0x80, 0x80, 0x40, 0x84)) for _ in range(3000))
        parsed = libasterix.EDITIONS[number].cv_record.parse(
            ParsingMode.StrictParsing, Bits.from_bytes(fspec + body)
        )
        if not isinstance(parsed, ValueError):
            record = parsed[0].unparse().to_bytes()
            assert len(category.parse_records(data_block(number, record, record))) == 2
            compared += 1
    assert compared > 50
