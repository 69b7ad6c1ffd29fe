"""The status of each bottom cell: the one place that decides what a zero means.

cells          the facts that may hold of a cell, and the one status that is published
decision       the rules, in order: the user's inputs, closed days, then runs of zeros
availability   stock-outs that the user reports, and the probability of future ones
closed_days    the weekdays and holidays on which a daily series is closed
lives          launches, ends and successors, as inferred from the sales
zeros          the significance of a run of zeros, and off-seasons
last_period    whether the last period is partly loaded, partly booked or mistyped
"""
