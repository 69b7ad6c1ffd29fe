"""Outliers and level shifts: finding them, and taking them out of a history.

`hierarchy.py` cleans the bottom series and then their sums. For each, `cleaning.py` runs these:

    screen       each series' best structural model, and whether the series is suspect
    prefilter    clearing, many at a time, the suspects that need no search
    one_series   classifying and replacing what `search` finds, by the regression of
                 `interventions`

`anomalies.py` holds the results. A cell is `missing` if it is to be imputed: unknown, ignored, or
found abnormal.
"""
