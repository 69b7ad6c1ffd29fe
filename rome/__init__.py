"""Hierarchical forecasts that add up, and survive a broken base forecast.

The names in ``__all__`` are the public Python interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rome.api.arrays import reconcile
    from rome.api.frames import forecast
    from rome.api.nixtla import RoME
    from rome.common.errors import ConvergenceWarning, InputError
    from rome.hierarchy.public import Hierarchy
    from rome.models.interface import BaseForecasts, History, Model
    from rome.reconciliation.losses import Loss
    from rome.reconciliation.solution import Reconciliation

__all__ = [
    "BaseForecasts",
    "ConvergenceWarning",
    "Hierarchy",
    "History",
    "InputError",
    "Loss",
    "Model",
    "Reconciliation",
    "RoME",
    "forecast",
    "reconcile",
]

# Loaded on first use, so that `rome --help` and `rome query` do not wait for SciPy.
_HOMES = {
    "BaseForecasts": "rome.models.interface",
    "ConvergenceWarning": "rome.common.errors",
    "Hierarchy": "rome.hierarchy.public",
    "History": "rome.models.interface",
    "InputError": "rome.common.errors",
    "Loss": "rome.reconciliation.losses",
    "Model": "rome.models.interface",
    "RoME": "rome.api.nixtla",
    "Reconciliation": "rome.reconciliation.solution",
    "forecast": "rome.api.frames",
    "reconcile": "rome.api.arrays",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'rome' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
