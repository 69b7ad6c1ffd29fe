"""Explaining a forecast to the analyst: the relations `components`, `flags`, `status`, `effects`.

components       each forecast as a sum of baseline, season, effects and adjustments
forecast_flags   flags on reconciliation, fallbacks, overrides and gaps; and `flag_at`
history_flags    flags on anomalies, ignored periods and drivers; and the table of effects
status_flags     flags on launches, ends and stock-outs; and the table of statuses
"""
