"""Within table -> series: finding the series that are sums of others, whatever their names.

`search` takes `candidates` and weighs their `evidence`. `tree` turns the sums into levels of the
hierarchy, and `suspected` lists the series that only deserve a warning.
"""
