"""Reading files as people save them, into one value for each series and period. Internal.

There is one path: source -> grid -> table -> series. `rome.inputs` takes over from there.

1. `grid` turns a source (a file, a frame or a database) into a grid of cells.
2. `table` fits one model of a table to that grid, unpivots it, and types its cells as labels,
   dates and numbers.
3. `series` validates those records, and leaves out the subtotals that `sums` finds.

Two checks hold for any layout. The `ledger` accounts for every number, and `advice` tries each
setting before a message proposes it. `vocabulary` has the words that raise a doubt.

`propose` follows the same path to suggest settings for `rome init`.
"""
