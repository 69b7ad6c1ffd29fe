"""Step 2, prepare: estimate the effects, find the outliers, and give the history to learn from.

Start at `cleaned_history.py`, which calls `status/`, `like_for_like/`, `effects/` and `outliers/`.
`error_scale.py` is what reconciliation needs to know of the effects, and `frequency_thresholds.py`
has the limits that depend on the frequency.
"""
