"""The bank: an average over fixed state-space models, scored for all series by matrix products.

`model.py` is the interface, and calls `averaging.py`. That scores the grid of `rome.statespace`,
turns the likelihoods into weights (`weights.py`) and averages the members' forecasts
(`blending.py`). `description.py` puts the result into words.
"""
