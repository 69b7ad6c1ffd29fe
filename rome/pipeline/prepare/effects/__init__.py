"""Calendars, holidays, events and drivers: taken out before the base models, and put back after.

Start at `estimation.py`, which runs these in order:

    timeline, closed_days     the days of each period, and those on which a node is closed
    regressors, design        the columns of the regression
    hierarchical_regression   the bottom series and then their sums, on the scale of `log_scale`,
                              with the yearly peaks of `marked_dates`
    coefficients              each series' `likelihood`, shrunk to the prior of `pooling`
    effect_sizes              the estimates as percentages, for the user
    adjustment                removing the effects from a history, and restoring them
"""
