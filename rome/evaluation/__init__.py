"""Measuring accuracy: in a backtest, and of published forecasts once actuals arrive. Internal.

`metrics` defines the measures. `backtest` computes them at past origins, and under `auto` selects
the method. `live_accuracy` computes them for published runs. `record` holds a run's record and
summary.
"""
