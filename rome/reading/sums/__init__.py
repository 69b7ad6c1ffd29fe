"""Finding the numbers that are signed sums of others, so that none is counted twice.

`search` has the arithmetic: the candidates for a sum, and the evidence for each. `lines` applies it
to rows whose order has a meaning, as in a pivot's outline or a financial report, and `siblings` to
series in any order.
"""
