"""What a run tells the analyst to look at: the rows of the relation `flags`.

`forecasts.py` builds a flag (`flag_at`), and flags the reconciliation, the overrides and the
repairs. `history.py` flags the anomalies and the ignored periods, and `effects.py` the drivers.
"""
