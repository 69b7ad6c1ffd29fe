"""Step 2, prepare: estimate the effects, find the outliers, and give the history to learn from.

Start at `cleaned_history.py`, which calls `effects/` and then `outliers/`. `error_scale.py` is what
reconciliation needs to know of the effects.
"""
