"""One gradient-boosted model over all series, by LightGBM.

`smoothing.py` gives each series a baseline forecast from every origin. `features.py` describes each
such forecast, and `trees.py` learns from them by what factor it misses.
"""
