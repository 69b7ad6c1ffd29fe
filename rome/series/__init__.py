"""The bottom series, as observed and as repaired. Internal.

`observations.py` holds the data as loaded. `repair.py` fills their gaps, with `closures.py` for the
closed days of daily data, and `snapshot.py` sums the result to every node at one origin.
`exogenous.py` and `spans.py` hold what the user adds: holidays, events, drivers, and periods to
ignore.
"""
