"""Calendars, holidays, events and drivers: taken out before the base models, and put back after.

Start at `estimation.py`, which runs these in order:

    terms, design             what a column of the regression stands for, and how they are held
    calendar_terms            the columns of the holidays and events, which are always there
    calendar_candidates,      those that may be: windows around feasts, days of the month and the
      drivers, driver_terms   year; each driver's form, bends and delays
    search, selection,        the choice among them, on a sample of the nodes
      significance
    regressors                the design that results
    hierarchical_regression   the bottom series and then their sums, on the scale of `log_scale`
    coefficients              each series' `likelihood`, shrunk to the prior of `pooling`
    effect_sizes,             the estimates as percentages, and by cause, for the user
      driver_sizes, causes
    sharing                   lending the estimates to the next origins of a large backtest
    adjustment                removing the effects from a history, and restoring them
"""
