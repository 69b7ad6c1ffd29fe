"""Formulas, nodes and levels, and the sparse matrices they give. Internal but for `Hierarchy`."""

from rome.hierarchy.structure import Hierarchy

__all__ = ["Hierarchy"]
