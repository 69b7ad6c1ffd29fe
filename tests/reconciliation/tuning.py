"""Changing a module's frozen thresholds for one test."""

from dataclasses import replace


def tune(monkeypatch, module, name, **values):
    """Replace some fields of the thresholds that `module` holds under `name`."""
    monkeypatch.setattr(module, name, replace(getattr(module, name), **values))
