"""The status of each bottom cell: the one place that decides what a zero means.

`decision.py` has the order: what the user says, closed days, and then the runs of zeros.
"""
