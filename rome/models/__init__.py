"""Base forecasts of every node: the models, their one interface, and their combination.

`interface.py` says what a model is given and returns, and `loading.py` finds the models that the
settings name. `fitting.py` runs them at one origin, and `combination.py` takes their mean with the
weights of `weights.py`.

rome's own models are `bank.py`, `ets.py` and `arima.py`, and the global models `boosting/` and
`chronos.py`. `custom.py` wraps a user's model, or one of statsforecast's.
"""
