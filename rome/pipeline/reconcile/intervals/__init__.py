"""Coherent sample paths, and the intervals that they give. Internal."""
