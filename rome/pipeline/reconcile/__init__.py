"""Step 5, reconcile: make the forecasts add up, then meet the overrides, then find intervals.

Start at `forecaster`. It takes its bounds from `constraints`, reconciles through `solvers`, meets
overrides of several periods through `budgets`, and draws sample paths through `intervals`.
`outlook` sums the forecasts and paths to months, quarters and years.
"""
