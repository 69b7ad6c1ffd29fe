"""Table -> series: one validated value for each series and period. `rome.inputs` comes next.

`history.read_series` is the entry, and gives a `reading`. It chooses the frequency (`spacing`),
checks `repeats` and `time_totals`, and settles `empty_cells`. It leaves out incomplete periods
(`partial_periods`) and series that total others (`subtotals`, with `overlaps` and the package
`sums`), and raises `doubts` about the sum of the rest. `future_series` deals with the series that
have only future rows.
"""
