"""Grid -> table: text becomes records of labels, a date and numbers. `series` comes next.

`records.read_records` is the entry. It has `layout` find the table in long form (with `header`,
`shapes` and `rows`), and then types the cells with `dates` and `numbers`. `totals` recognises the
labels and the sums of totals.
"""
