"""Grid -> table: cells become records of labels, a date and numbers. `series` comes next.

`model` has the one model of a table, and its unpivot. `layout` fits it to a grid, with `header`,
`header_rows` and `label_columns`, once `parts` has cut the grids and `months` translated them.
`tidy` takes the `rows` of data in long form. `record_reading` applies the `filters`, and types the
cells into `records`, with `numbers` and `dates`. `totals` recognises the labels of totals.
"""
