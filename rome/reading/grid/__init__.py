"""Source -> grid: a file, a frame or a database becomes a grid of cells. `table` comes next.

`sources.read_grids` tells the format, and hands over to `delimited` (after `decoding`), `workbooks`
(with `sheet_xml` and `faulty_cells`), `typed` or `databases`. Each returns a `cells.Grid`.
"""
