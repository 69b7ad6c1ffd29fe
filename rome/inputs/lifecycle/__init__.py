"""The setting `lifecycle`: from the rows of a table to a `Life` for each series that they concern.

`lives.read_lives` is the entry. `rows` reads the table. `links` finds the series that each `like`
and `replaces` joins, among those of the `catalogue`. `precedence` settles what several rows say of
one series, and `checks` refuses what is inconsistent.
"""
