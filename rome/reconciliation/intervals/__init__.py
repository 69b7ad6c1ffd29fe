"""Prediction intervals, from coherent sample paths.

Robust reconciliation is not linear, so its intervals have no closed form. `bootstrap` draws each
node's errors from its residuals, and `unmodelled` adds the errors that residuals do not show.
`paths` makes them coherent and non-negative, and reads the quantiles.
"""
