"""The components that the report draws for each node, and how they moved since the last run."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from rome.calendars.aggregates import Aggregate, aggregated
from rome.calendars.periods import Dates
from rome.common.arrays import Floats, Ints
from rome.pipeline import components as named
from rome.pipeline.components import Components, in_order

_COLOURS = {
    named.BASELINE: "#5d6875",
    named.SEASON: "#6fa8dc",
    named.HOLIDAYS: "#b0311f",
    named.EVENTS: "#d98cb3",
    named.LAUNCHES: "#17693a",
    named.AVAILABILITY: "#9a5b12",
    named.RECONCILIATION: "#b4bcc6",
    named.OVERRIDES: "#6a3fa0",
}
_DRIVER_COLOURS = ("#e69f00", "#009e9e", "#8fb339", "#1f3f78", "#e8734a")


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """Give each component its colour, which is the same in every chart."""
    drivers = [name for name in names if name not in _COLOURS]
    return _COLOURS | dict(zip(drivers, cycle(_DRIVER_COLOURS)))


@dataclass(frozen=True, eq=False)
class Explanation:
    """The components of the charted nodes. Arrays have a row for each such node."""

    names: list[str]
    steps: list[Floats]  # for each name, nodes x steps
    figures: Floats  # nodes x names: over the horizon
    # Nodes x names: less the last run's, over the periods that both forecast. None without those.
    revisions: Floats | None
    shared_periods: int

    @classmethod
    def of(
        cls,
        now: Components,
        periods: Dates,
        before: Components,
        periods_before: Dates,
        aggregate: Aggregate,
    ) -> "Explanation":
        """Compare this run's components with the last run's. One that a run lacks is zero there."""
        _, shared, shared_before = np.intersect1d(periods, periods_before, return_indices=True)
        before = before if shared.size else {}
        names = in_order([*now | before])

        def stacked(components: Components) -> list[Floats]:
            nothing = np.broadcast_to(0.0, components[named.BASELINE].shape)
            return [components.get(name, nothing) for name in names]

        def over(components: Components, steps: Ints | slice) -> Floats:
            return np.column_stack(
                [aggregated(x[:, steps], aggregate) for x in stacked(components)]
            )

        revisions = over(now, shared) - over(before, shared_before) if before else None
        return cls(names, stacked(now), over(now, slice(None)), revisions, len(shared))
