"""Within grid -> table: reshaping the layouts of pivots and statistics offices to a plain table.

`plain_table` runs the steps in order: `years`, then `pivots` and `melting`, then `splitting`.
"""
