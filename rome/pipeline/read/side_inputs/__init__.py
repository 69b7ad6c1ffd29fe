"""What the user gives besides the history: events, holidays, drivers, overrides, ignored spans.

`build_problem` checks them against the series, through `ignored`, `exogenous` (with `events`) and
`overrides` (with `node_tables`). Their files are read by `grid` and `table`, as the history is.
"""
