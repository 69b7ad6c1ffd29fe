"""Finding the numbers that are signed sums of others, so that none is counted twice.

`search` states the method, and weighs what `candidates` screens out of the rows. `lines` gives it
the layouts of a pivot's outline and of a financial report, and reads their structure from the sums.
`siblings` does the same for series in any order.
"""
