"""What the user gives besides the history, checked against it and assembled into a `Problem`.

`assembly.build_problem` is the entry. It reads the `lifecycle`, the `ignored` spans, the
`exogenous` inputs (drivers, and the holidays and events of `calendar`) and the `overrides`.
`tables` reads the lifecycle, the events and the overrides in one way.
"""
