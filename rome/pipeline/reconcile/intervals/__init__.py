"""Coherent sample paths, and the prediction intervals that they give. Internal.

`bootstrap` draws the errors, `paths` makes them coherent around the reconciled forecasts,
`nonnegative` keeps them at zero or above, and `quantiles` reads the intervals from them.
"""
