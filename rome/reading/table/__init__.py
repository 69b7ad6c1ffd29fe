"""Grid -> table: text becomes records of labels, a date and numbers. `series` comes next.

`record_reading.read_records` is the entry. It cuts the grids into `parts`, has `layout` find each
one's table in long form (with `header`, `rows` and the package `shapes`), and applies the
`filters`. It then types the cells into `records`, with `numbers` and `dates` (which uses
`date_formats` and `time_zones`). `totals` recognises the labels and the sums of totals.
"""
