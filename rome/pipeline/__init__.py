"""A forecast, as a folder for each step. `steps.py` has their order. Internal.

    read        a source -> a grid of text -> a table -> series -> the problem
    prepare     effects -> outliers -> the history to learn from
    fit         each model's base forecasts, through one interface
    combine     their mean
    reconcile   make them add up, then meet the overrides, then find intervals

`origins.py` takes a run through its origins.
`evaluate` scores those steps at past origins, and `flags` says what deserves attention. All but
`read` are the core, which does no I/O.
"""
