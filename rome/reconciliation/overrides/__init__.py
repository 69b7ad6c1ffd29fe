"""Imposing the user's overrides, after reconciliation.

Start at `plan`, which applies a run's overrides to its forecasts and its sample paths. `override`
defines one, and the cells that it covers. `pro_rata` moves those cells and no others.
"""
