"""The setting `lifecycle`: from the rows of a table to a `Life` for each series that they concern.

`rows` and `periods` read the table. `links` finds the series that each `like` and `replaces` joins,
among those of the `catalogue`. `precedence` settles what several rows say of one series, `checks`
refuses what cannot be meant, and `lives` runs those steps. `writing` goes the other way.
"""
