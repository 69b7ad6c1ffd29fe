"""A run's overrides, applied to its forecasts and then to its sample paths."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from rome.common.arrays import Floats
from rome.common.formatting import amount
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.pipeline.reconcile.constraints import floored_series
from rome.pipeline.reconcile.overrides.closures import closures_of
from rome.pipeline.reconcile.overrides.override import Override, in_force, pins_among
from rome.pipeline.reconcile.overrides.paths import overridden_paths
from rome.pipeline.reconcile.overrides.pro_rata import meet_overrides
from rome.settings.schema import Settings


class Plan:
    """The reconciled forecasts `before` the overrides, and the `forecasts` that meet them.

    Overrides come after the method because, to a robust loss, a budget that is 10% above the
    forecasts would look like a few broken series, and they would take the whole difference.
    """

    def __init__(
        self, overrides: Sequence[Override], before: Floats, prepared: Prepared, settings: Settings
    ) -> None:
        self.before, self._prepared = before, prepared
        self.overrides = [o.resolved(self._sum(o, before)) for o in in_force(overrides)]
        self._floored = floored_series(prepared.snapshot, settings)
        self.forecasts = self.meet(before)

    def meet(self, forecasts: Floats) -> Floats:
        """Move any coherent forecasts of this origin to the plan's figures."""
        if not self.overrides:
            return forecasts
        snapshot, closures = (
            self._prepared.snapshot,
            closures_of(self._prepared, forecasts.shape[1]),
        )
        return meet_overrides(self.overrides, forecasts, snapshot, self._floored, closures)

    def described(self) -> Iterator[tuple[str, float]]:
        """Yield a sentence on what each override did, and how far it moved its figure."""
        for override in self.overrides:
            was, now = (
                override.figure(self._sum(override, x)) for x in (self.before, self.forecasts)
            )
            verb = f"changed by {override.change} to" if override.change else "pinned at"
            text = f"{override.label} {verb} {amount(now)}; it would have been {amount(was)}."
            yield text, now - was

    def _sum(self, override: Override, forecasts: Floats) -> float:
        row, steps = self._prepared.snapshot.nodes.row[override.node], override.steps
        return float(forecasts[row, steps.start : steps.stop].sum())

    def paths(self, draw: Callable[[], Iterable[Floats]]) -> Iterable[Floats]:
        """Return each step's paths around `forecasts`. `draw` gives those around `before`."""
        if not self.overrides:
            return draw()
        pins, snapshot = pins_among(self.overrides), self._prepared.snapshot
        return overridden_paths(draw, self.before, self.forecasts, pins, snapshot, self._floored)
