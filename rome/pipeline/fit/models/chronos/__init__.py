"""Chronos-2, a pretrained transformer. `model.py` is the interface; `pretrained.py` loads it."""
