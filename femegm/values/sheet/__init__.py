"""Table files as spreadsheets and loggers save them.

A text file of two full columns is cut into cells by `layout`. Any other table takes the steps in `wide`: `delimited` or
`workbook` makes a `grid` of cells, `block` finds the table in it, `picking` follows the user's `choice` to two of its
columns, and `pairs` reads their rows, with `stamps` and `clock` for timestamps.

Either way, `numbers` reads the data, and `header` decides what each column holds: from the `headings` over it and the
`notes` around it, with the help of `words`.
"""
