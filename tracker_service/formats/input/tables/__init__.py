"""Reading scans from tables, such as CSV files, that have a row for each detection.

`delimited` finds the header and splits lines into cells, and `columns` works out the role and
unit of each column. `rows` picks out the rows of data, and `cells` converts them with the help of
`numbers`, `times` and `units`. `grouping` gathers rows into scans, and `grouping_check` refuses a
table whose times do not seem to mark whole scans.
"""
