"""Chronos-2, a pretrained transformer. `model.py` is the interface, and `pretrained.py` loads it."""
