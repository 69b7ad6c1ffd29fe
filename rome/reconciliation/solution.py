"""What goes into a reconciliation method and what comes out: its options, and its results."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.common.errors import InputError, suggestion
from rome.reconciliation.losses import Loss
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
    rank: int | None = None  # likewise

    def __post_init__(self) -> None:
        for name, kind in (("solver", Solver), ("proportions", Proportions)):
            if (value := getattr(self, name)) not in get_args(kind):
                raise InputError(f"Unknown {name} {value!r}. {suggestion(value, get_args(kind))}")
        check_loss_parameters(self.p, self.quantile)


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """The result of `rome.reconcile`: coherent forecasts, and how the solver reached them.

    Attributes:
        forecasts: The coherent forecasts, in the shape of `base`: series x steps, or one for
            each series.
        flagged: True where the guard set a base forecast aside, in the same shape. All False
            under other methods.
        converged: Whether the solver reached its tolerance at every step.
        iterations: The most iterations that any step took.
        objective: The minimised loss, summed over the steps. NaN for methods that minimise none.
        shrinkage: The weight on the diagonal under the covariance `shrink`, and otherwise None.
        flagged_totals: For each length in `totals`, series x sums: True where the guard set that
            total aside. Empty without `totals`.
    """

    forecasts: Floats
    flagged: Bools
    converged: bool
    iterations: int
    objective: float
    shrinkage: float | None
    flagged_totals: dict[int, Bools] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class StepSolution:
    """A solver's answer for one step."""

    forecast: Floats
    objective: float
    iterations: int = 1
    converged: bool = True
    flagged: Bools | None = None


def collect(steps: Sequence[StepSolution], shrinkage: float | None) -> Reconciliation:
    """Join the solutions of consecutive steps into one result."""
    unflagged = np.zeros(len(steps[0].forecast), dtype=bool)
    return Reconciliation(
        forecasts=np.column_stack([step.forecast for step in steps]),
        flagged=np.column_stack([unflagged if s.flagged is None else s.flagged for s in steps]),
        converged=all(step.converged for step in steps),
        iterations=max(step.iterations for step in steps),
        objective=float(sum(step.objective for step in steps)),
        shrinkage=shrinkage,
    )
