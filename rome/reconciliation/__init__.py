"""Losses, covariances, solvers and the guard: arrays in, arrays out.

Internal but for the names that `rome` exports.
"""

from rome.reconciliation.api import reconcile
from rome.reconciliation.losses import Loss
from rome.reconciliation.results import Reconciliation

__all__ = ["Loss", "Reconciliation", "reconcile"]
