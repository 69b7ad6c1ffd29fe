"""A like-for-like history: today's series, as if all of them had always been on sale.

Every level learns from the same set of series, so that reconciliation does not remove a launch.

    demand     from sales to demand: undoing stock-outs, off-seasons, successions and ends
    backcast   estimating a young series' values before its launch
    siblings   the profile and the errors that it takes from its sibling series
    turnover   the exceptions: launches and ends that only move sales, or that keep recurring
"""
