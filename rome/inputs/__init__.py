"""What the user gives besides the history: lifecycles, events, drivers, overrides, ignored spans.

`build_problem` checks them against the series, through `lifecycle`, `ignored`, `exogenous` (with
`events` and `future_drivers`) and `overrides` (with `node_tables`). Their files are read by `grid`
and `table`, as the history is.
"""
