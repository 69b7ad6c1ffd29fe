"""Reading files as people save them, and building the forecasting problem from them. Internal.

There is one path: source -> grid -> table -> series -> `build_problem`.

1. `grid` turns a source (a file, a frame or a database) into a grid of text.
2. `table` finds the table in that grid, and types its cells as labels, dates and numbers.
3. `series` validates those records, and gives one value for each series and period.
4. `build_problem` sets the origin, repairs gaps, and adds the `side_inputs`, such as overrides.

Two checks hold for any layout. The `ledger` accounts for every number, and `advice` tries each
setting before a message proposes it. `vocabulary` has the words that raise a doubt.

`propose` follows the same path to suggest settings for `rome init`.
"""
