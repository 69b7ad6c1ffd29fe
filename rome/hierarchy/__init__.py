"""Formulas, nodes and levels, and the sparse matrices they give. Internal but for `Hierarchy`."""
