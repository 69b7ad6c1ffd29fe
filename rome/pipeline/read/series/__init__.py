"""Table -> series: one validated value for each series and period. `build_problem` comes next.

`history.read_series` is the entry. It chooses the frequency (`spacing`), and leaves out incomplete
periods (`partial_periods`) and series that total others (`subtotals`, with `sums`).
"""
