"""Hierarchies: their formulas, nodes, levels and sparse matrices. Internal but for `Hierarchy`.

`formula` parses the levels, and `nodes` builds their nodes and the summing matrix. `structure` adds
the constraint matrix and fast sums for the solvers, and `public` wraps that as `Hierarchy`.
`columns` names the keys in published tables.
"""
