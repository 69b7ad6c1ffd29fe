"""The forecasting problem, checked up front so that a refusal seldom comes after the fitting.

Only an override can be refused later, over a change or a closure that is not known until then.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rome.common import limits
from rome.common.errors import InputError, counted, option
from rome.history.snapshot import Snapshot
from rome.models.loading import base_model_names
from rome.models.workers import ManagedModel
from rome.reconciliation.forecaster import floored_series
from rome.reconciliation.overrides.override import Override, fixed_values_among, stated_ends
from rome.reconciliation.overrides.pro_rata import refuse_conflicts
from rome.reconciliation.structural import lineage
from rome.results import Choice
from rome.series.observations import Observations
from rome.series.side_inputs import ExogenousInputs, Life, Span, cells_of
from rome.settings.methods import DEFAULT_METHOD, TEMPORAL
from rome.settings.schema import Settings


@dataclass(frozen=True, eq=False)
class Problem:
    """The history to the origin and the user's inputs, which `read` gives the other steps.

    Making one raises InputError if its methods, ignored spans or overrides cannot be used.
    """

    settings: Settings
    snapshot: Snapshot
    models: Sequence[ManagedModel]
    ignored: Sequence[Span]
    exogenous: ExogenousInputs
    overrides: Sequence[Override]
    notes: list[str]  # on what was done to the data

    def __post_init__(self) -> None:
        settings, snapshot = self.settings, self.snapshot
        _check_methods(settings, snapshot)
        _check_ignored(self.ignored, snapshot)
        if fixed := fixed_values_among(self.overrides):
            ends = stated_ends(snapshot, settings.horizon)
            refuse_conflicts(fixed, snapshot, floored_series(snapshot, settings), ends)

    @property
    def default_choice(self) -> Choice:
        """The base model and method that are published, unless `auto` finds better."""
        settings = self.settings
        method = DEFAULT_METHOD if settings.method == "auto" else settings.method
        method += TEMPORAL if settings.temporal else ""
        return Choice(settings.base_model or base_model_names(self.models)[-1], method)

    @property
    def runs_anywhere(self) -> bool:
        """Whether a cluster can take whole origins with its models, and not only their fits."""
        return all(model.runs_anywhere for model in self.models)

    def snapshot_at(self, origin: int) -> Snapshot:
        """Return the history as it was known at this origin, or an earlier one."""
        now = self.snapshot
        return now if origin == now.origin else now.earlier(origin, self.settings.gaps)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it for a worker: without the logins, or all that follows from the observations."""
        settings = self.settings.model_copy(update={"data": None, "publish": None})
        parts = vars(self) | {"settings": settings}
        del parts["snapshot"]
        return _rebuilt, (parts, self.snapshot.observations, self.snapshot.lives)

    def __str__(self) -> str:
        nodes, frequency = self.snapshot.nodes, self.snapshot.frequency
        size = f"{counted(len(nodes.row), 'node')} in {len(nodes.formula.levels)} levels"
        size = size if nodes.formula.keys else "1 series"
        periods = counted(len(self.snapshot.past), frequency.noun)
        return f"{size}, {periods} to {frequency.label(self.snapshot.origin)}"


def _rebuilt(parts: dict[str, Any], observations: Observations, lives: Sequence[Life]) -> Problem:
    snapshot = Snapshot.at(observations, observations.end, parts["settings"].gaps, lives)
    return Problem(snapshot=snapshot, **parts)


def _check_ignored(ignored: Sequence[Span], snapshot: Snapshot) -> None:
    if ignored and not (snapshot.started & ~cells_of(ignored, snapshot.observations)).any():
        raise InputError("`ignore` leaves no history to learn from. Shorten it.")


def _check_methods(settings: Settings, snapshot: Snapshot) -> None:
    """Raise if a method does not suit the data, or the problem exceeds a size limit."""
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
