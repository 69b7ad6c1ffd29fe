"""One row of the user's overrides."""

from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Override:
    """What the user wants of one node, in one period or over a month, a quarter or a year."""

    node: int
    label: str  # of its periods
    periods: range
    steps: range  # of the horizon, from 0, that it moves; empty if the horizon does not complete it
    actual: float  # the sum of the actuals among its periods
    value: float
    place: str = field(default="", repr=False)  # its file and line, which decide no result

    @property
    def used(self) -> bool:
        return bool(self.steps)

    def figure(self, forecast: float) -> float:
        """Return the figure of its periods, if the forecasts of its steps sum to `forecast`."""
        return self.actual + forecast

    @property
    def target(self) -> float:
        """What the forecasts of its steps must sum to."""
        return self.value - self.actual


def in_force(overrides: Iterable[Override]) -> list[Override]:
    """Return the overrides that move this run's forecasts."""
    return [override for override in overrides if override.used]
