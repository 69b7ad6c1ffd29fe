"""Within grid -> table: reshaping the layouts of pivots and statistics offices to a plain table.

`plain_table` runs the steps in order: `years`; `reports` (with `report_lines`) or `pivots`;
`melting`; and `splitting`.
"""
