"""Hierarchical forecasts that add up, and survive a broken base forecast.

The names in ``__all__`` are the public Python interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rome.errors import ConvergenceWarning, InputError
    from rome.hierarchy import Hierarchy
    from rome.nixtla import RoME
    from rome.reconciliation import Loss, Reconciliation, reconcile

__all__ = [
    "ConvergenceWarning",
    "Hierarchy",
    "InputError",
    "Loss",
    "Reconciliation",
    "RoME",
    "reconcile",
]

# Loaded on first use, so that `rome --help` and `rome query` do not wait for SciPy.
_HOMES = {
    "ConvergenceWarning": "rome.errors",
    "Hierarchy": "rome.hierarchy",
    "InputError": "rome.errors",
    "Loss": "rome.reconciliation",
    "RoME": "rome.nixtla",
    "Reconciliation": "rome.reconciliation",
    "reconcile": "rome.reconciliation",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'rome' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
