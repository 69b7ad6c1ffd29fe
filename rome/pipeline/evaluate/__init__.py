"""Backtest origins, metrics, live accuracy and the choice of method. Internal."""
