"""The user application profiles (UAPs) of categories 034 and 048: their items in FSPEC order.

They follow CAT034 edition 1.29 and CAT048 edition 1.32. Earlier editions, back to 1.26 and 1.15,
have items of the same lengths. Only the items that we read have fields; the rest are skipped.
"""

from tracker_service.formats.input.asterix.records import (
    Category,
    DataItem,
    compound,
    explicit,
    extended,
    repetitive,
)

CAT048 = Category(
    DataItem("010", 2, "H"),  # data source identifier: SAC and SIC
    DataItem("140", 3, "BH"),  # time of day
    DataItem("020", extended, "B"),  # target report descriptor
    DataItem("040", 4, "HH"),  # measured position: slant range and azimuth
    DataItem("070", 2),
    DataItem("090", 2, "H"),  # flight level
    DataItem("130", compound(1, 1, 1, 1, 1, 1, 1)),
    DataItem("220", 3),
    DataItem("240", 6),
    DataItem("250", repetitive(8)),
    DataItem("161", 2),
    DataItem("042", 4),
    DataItem("200", 4),
    DataItem("170", extended),
    DataItem("210", 4),
    DataItem("030", extended),
    DataItem("080", 2),
    DataItem("100", 4),
    DataItem("110", 2, "H"),  # height measured by a 3-D radar
    DataItem("120", compound(2, repetitive(6))),
    DataItem("230", 2),
    DataItem("260", 7),
    DataItem("055", 1),
    DataItem("050", 2),
    DataItem("065", 1),
    DataItem("060", 2),
    DataItem("SP", explicit),
    DataItem("RE", explicit),
)
CAT034 = Category(
    DataItem("010", 2, "H"),  # data source identifier: SAC and SIC
    DataItem("000", 1, "B"),  # message type
    DataItem("030", 3, "BH"),  # time of day
    DataItem("020", 1),
    DataItem("041", 2),
    DataItem("050", compound(1, None, None, 1, 1, 2)),
    DataItem("060", compound(1, None, None, 1, 1, 1)),
    DataItem("070", repetitive(2)),
    DataItem("100", 8),
    DataItem("110", 1),
    DataItem("120", 8, "hbHbH"),  # position of the radar: height, latitude and longitude
    DataItem("090", 2),
    DataItem("RE", explicit),
    DataItem("SP", explicit),
)
