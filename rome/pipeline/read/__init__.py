"""Reading files as people save them. Internal.

There is one path: `sources` (with `delimited` and `workbooks`) turns bytes into a grid of text,
`layout` finds the table in it, `records` types its cells, and `series` validates them.
"""
