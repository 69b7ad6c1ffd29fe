"""One row of the user's overrides."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class ForecastChange:
    """A rise or a fall against the method's forecast: an amount, or a percentage."""

    size: float
    is_percent: bool

    def __str__(self) -> str:
        return f"{self.size:+.15g}{'%' * self.is_percent}"


@dataclass(frozen=True)
class Override:
    """What the user says of one node, in one period or over a month, a quarter or a year.

    It pins the figure at a `value`, or moves it by a `change`, or has only a `note`.
    """

    node: int
    label: str  # of its periods
    periods: range
    steps: range  # of the horizon, from 0, that it moves; empty if the horizon does not complete it
    actual: float  # the sum of the actuals among the periods that count towards its figure
    value: float | None
    change: ForecastChange | None = None
    note: str = ""
    divisor: int = 1  # of the sum of those periods, where the figure is their mean
    place: str = field(default="", repr=False)  # its file and line, which decide no result

    @property
    def used(self) -> bool:
        return bool(self.steps)

    def figure(self, forecast: float) -> float:
        """Return the figure of its periods, if the forecasts of its steps sum to `forecast`."""
        return (self.actual + forecast) / self.divisor

    def resolved(self, forecast: float) -> "Override":
        """Give a change its `value`, if the method's forecasts of its steps sum to `forecast`.

        A percentage is of what is still to come, since the actuals cannot change.
        """
        if self.change is None:
            return self
        if self.change.is_percent:
            return replace(self, value=self.figure(forecast * (1 + self.change.size / 100)))
        return replace(self, value=self.figure(forecast) + self.change.size)

    @property
    def target(self) -> float:
        """What the forecasts of its steps must sum to. A change must be resolved first."""
        assert self.value is not None
        return self.value * self.divisor - self.actual


def in_force(overrides: Iterable[Override]) -> list[Override]:
    """Return the overrides that move this run's forecasts."""
    return [o for o in overrides if o.used and (o.change or o.value is not None)]


def pins_among(overrides: Iterable[Override]) -> list[Override]:
    """Return the overrides in force that fix a figure, whatever the method gives."""
    return [override for override in in_force(overrides) if override.change is None]
