"""The solvers that reconcile arrays of base forecasts. Internal, but for what `rome` exports.

Start at `reconciler`. It takes the `options` and `bounds`, estimates the `covariance`, calls the
method's solver, and returns the `results`.

    MinT                   `projection`
    MinT with bounds       `mean_shift` states the problem; `active_set` and `interior` solve it
    the guard              the same, with shifts that `guard` prices from the `departures`
    LAD, Huber, quantile   `exact`, on the `losses` and the `standardised` constraints
    any convex loss        `lqa`, on the same
    top-down, middle-out   `structural`

`temporal` reconciles across time, before any of these.
"""
