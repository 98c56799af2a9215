"""The items of categories 034 (edition 1.29) and 048 (edition 1.32), in the order of their FSPECs.

Earlier editions, back to 1.26 and 1.15, have the same lengths.
"""

from tracker_service.formats.input.asterix.records import (
    Category,
    Item,
    compound,
    explicit,
    extended,
    repeated,
)

CAT048 = Category(
    Item("010", 2, "H"),
    Item("140", 3, "BH"),
    Item("020", extended, "B"),
    Item("040", 4, "HH"),
    Item("070", 2),
    Item("090", 2, "H"),
    Item("130", compound(1, 1, 1, 1, 1, 1, 1)),
    Item("220", 3),
    Item("240", 6),
    Item("250", repeated(8)),
    Item("161", 2),
    Item("042", 4),
    Item("200", 4),
    Item("170", extended),
    Item("210", 4),
    Item("030", extended),
    Item("080", 2),
    Item("100", 4),
    Item("110", 2, "H"),
    Item("120", compound(2, repeated(6))),
    Item("230", 2),
    Item("260", 7),
    Item("055", 1),
    Item("050", 2),
    Item("065", 1),
    Item("060", 2),
    Item("SP", explicit),
    Item("RE", explicit),
)
CAT034 = Category(
    Item("010", 2, "H"),
    Item("000", 1, "B"),
    Item("030", 3, "BH"),
    Item("020", 1),
    Item("041", 2),
    Item("050", compound(1, None, None, 1, 1, 2)),
    Item("060", compound(1, None, None, 1, 1, 1)),
    Item("070", repeated(2)),
    Item("100", 8),
    Item("110", 1),
    Item("120", 8, "hbHbH"),
    Item("090", 2),
    Item("RE", explicit),
    Item("SP", explicit),
)
