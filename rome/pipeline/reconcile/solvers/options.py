"""The options of the reconciliation methods."""

from dataclasses import dataclass
from typing import get_args

from rome.common.errors import InputError, suggestion
from rome.pipeline.reconcile.solvers.losses import Loss
from rome.settings.methods import Proportions, Solver, check_loss_parameters


@dataclass(frozen=True)
class MethodOptions:
    """The options that some methods take besides their name. `rome.reconcile` describes them."""

    solver: Solver = "exact"
    p: float = 1.5
    quantile: float = 0.5
    loss: Loss | None = None
    proportions: Proportions = "forecast"
    middle: str | int = 1
    tempered: bool = False  # for rome's own forecasts only; see `covariance.estimate`

    def __post_init__(self) -> None:
        for name, kind in (("solver", Solver), ("proportions", Proportions)):
            if (value := getattr(self, name)) not in get_args(kind):
                raise InputError(f"Unknown {name} {value!r}. {suggestion(value, get_args(kind))}")
        check_loss_parameters(self.p, self.quantile)
