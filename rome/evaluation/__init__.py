"""Measuring accuracy: in a backtest, and of published forecasts once actuals arrive. Internal.

`backtest` reconciles at the `rolling_origins`, scores against the `outcomes` by the `metrics`, and
under `auto` makes the `choice` of method. `earlier_runs` scores published runs through
`live_accuracy`. `record` holds a run's record and summary.
"""
