"""What is to be forecast, checked so that nothing is refused after the fitting."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rome.common import limits
from rome.common.arrays import Floats
from rome.common.errors import InputError, counted
from rome.common.wording import option
from rome.core.budgets import Budgets, Pin, budgets_among
from rome.core.snapshot import Snapshot
from rome.reconciliation.bounds import check_feasible
from rome.reconciliation.structural import lineage
from rome.series.influences import Influences
from rome.series.repair import Repaired
from rome.series.spans import Span, cells_of
from rome.settings.schema import Settings


@dataclass(frozen=True, eq=False)
class Problem:
    settings: Settings
    snapshot: Snapshot
    ignored: Sequence[Span]
    influences: Influences
    overrides: Floats | None  # rows x steps; NaN where there is none
    notes: list[str]  # on what was done to the data
    pins: Sequence[Pin] = ()  # every override, with those of several periods

    def __post_init__(self) -> None:
        settings, snapshot = self.settings, self.snapshot
        _check_methods(settings, snapshot)
        _check_ignored(self.ignored, snapshot.repaired)
        if self.overrides is not None:
            label = snapshot.frequency.label
            steps = [label(snapshot.origin + 1 + h) for h in range(settings.horizon)]
            check_feasible(snapshot.hierarchy, snapshot.bounds(settings, self.overrides), steps)
        if self.budgets:
            self.budgets.check()

    @cached_property
    def budgets(self) -> Budgets | None:
        if not budgets_among(self.pins):
            return None
        return Budgets(self.snapshot, self.pins, self.snapshot.bounds(self.settings))

    def __str__(self) -> str:
        nodes, frequency = self.snapshot.nodes, self.snapshot.frequency
        size = f"{counted(len(nodes.row), 'node')} in {len(nodes.formula.levels)} levels"
        periods = counted(len(self.snapshot.past), frequency.noun)
        return f"{size}, {periods} to {frequency.label(self.snapshot.origin)}"


def _check_ignored(ignored: Sequence[Span], repaired: Repaired) -> None:
    if ignored and not (repaired.started & ~cells_of(ignored, repaired.observations)).any():
        raise InputError("`ignore` leaves no history to learn from. Shorten it.")


def _check_methods(settings: Settings, snapshot: Snapshot) -> None:
    n, periods = len(snapshot.hierarchy), len(snapshot.past)
    for method in (settings.method, *settings.compare):
        loss, _, design = method.partition("-")
        if design == "sample" and periods <= n:
            raise InputError(
                f"{method} is singular with {periods} periods for {n} series: `sample` needs more "
                f"periods than series. Use {loss}-shrink."
            )
        if design in ("sample", "shrink") and loss not in ("ls", "guard"):
            what = f"Series under {method}, which needs a dense matrix"
            limits.refuse_past(limits.MAX_DENSE_NODES, n, what, "Use guard-shrink.")
        if method == "middle-out":
            lineage(snapshot.hierarchy, settings.middle)
    cells = n * max(periods, settings.horizon)
    limits.refuse_past(
        limits.MAX_CELLS, cells, "Nodes times periods", "Use a shorter history or horizon."
    )
    if settings.paths:
        cells = len(snapshot.nodes.row) * settings.horizon * settings.paths
        limits.refuse_past(
            limits.MAX_CELLS,
            cells,
            "Nodes times steps times paths",
            f"Keep fewer {option('paths')}.",
        )
