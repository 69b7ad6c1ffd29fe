"""Outliers, shutdowns and level shifts: finding them, and taking them out of a history.

Start at `cleaning.py`, which runs these in order:

    zero_runs    shutdowns and closures
    screen       each series' best structural model, and whether the series is suspect
    prefilter    clearing, many at a time, the suspects that need no search
    one_series   classifying and replacing what `search` finds, by the regression of
                 `interventions`

`anomalies.py` holds the results, and `frequency_thresholds.py` the limits that depend on the
frequency. A cell is `missing` if it is to be imputed: unknown, ignored, or found abnormal.
"""
