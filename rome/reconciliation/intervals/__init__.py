"""Prediction intervals, from coherent sample paths.

`bootstrap` draws each node's errors, and `growth` and `bottom_errors` add those that residuals do
not show. `paths` makes them coherent, with a `common_turn`, and `nonnegative` keeps them at zero or
above. `quantiles` reads the intervals from them.
"""
