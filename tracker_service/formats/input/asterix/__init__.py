"""Reading a radar's scans from EUROCONTROL ASTERIX, categories 034 and 048.

`blocks` splits a file or datagrams into data blocks. `records` parses a block by the item tables
in `categories`, and `reports` converts its records to plots and service messages. `scans` selects
one radar's reports and dates them, and `rotations` splits them into antenna rotations, each of
which becomes a scan.
"""
