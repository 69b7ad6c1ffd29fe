"""The interface of every base model: `History` in, `BaseForecasts` out.

`Model` and those two are public. The rest is internal: what rome's own models also say of their
forecasts, so that these can be combined and explained.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple, Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rome.calendars.periods import Frequency
from rome.common.arrays import Bools, Floats, Ints, by_rows, known_mean
from rome.models.known_ahead import KnownAhead


class Model(Protocol):
    """A base model. Any object with a `name` and a `forecast` method is one.

    The other members are optional, whether or not the class inherits from this one. Each call
    goes to a fresh copy of the object, so nothing that it learns at one origin reaches another.

    Attributes:
        name: what the model is called in the relations, the report and MLflow.
        description: a sentence on what it does, for the relation `models` and the report.
        without_effects: if true, the model gets a history from which rome has taken the effects
            of drivers, holidays and events, and rome puts them back into its forecasts. Leave it
            false for a model that uses the drivers itself.
    """

    name: str
    description: str = ""
    without_effects: bool = False

    def forecast(self, history: "History", horizon: int) -> "ArrayLike | BaseForecasts":
        """Forecast the `horizon` periods that follow the history, for every node.

        Returns:
            A finite array, nodes x horizon, in the order and the unit of `history.values`.
            Or `BaseForecasts`, to give residuals too.
        """
        ...

    def cpu_seconds(self, history: "History", horizon: int) -> float:
        """About how long one call of `forecast` takes on one core.

        rome announces a long wait from it, and starts worker processes where that pays.
        """
        return 0.0

    def memory_bytes(self, nodes: int, periods: int, horizon: int) -> float:
        """About how much memory one call of `forecast` takes, besides its input and its result.

        rome allows for it at each origin, and refuses a run that would not fit.
        """
        return 0.0


@dataclass(frozen=True, eq=False)
class History:
    """What a model learns from: every node's cleaned values, up to one origin.

    rome makes it, and a model must not change it. Nodes that have the same bottom series, such as
    a parent and its only child, share a row. Members that are not listed here are internal.

    Attributes:
        values: nodes x periods, with outliers and unknown values replaced and level shifts evened
            out. It is like for like: time off sale is filled in, and a node that was launched in
            the last two years is backcast. NaN before any other node starts, and nowhere else.
            All zero for a node that has ended.
        known: nodes x periods. False before a node starts, and where its value is mostly imputed.
        season: the number of periods after which a pattern is expected to repeat: 12 for months,
            7 for days, and 1 where there is none.
        periods: the date of each period, as a `pandas.DatetimeIndex`.
        nodes: a frame with a row for each row of `values`: `level`, `series_id`, and a column for
            each key, which is None where the node sums over that key.
        drivers: by name, nodes x (periods + horizon): the past and the planned values, and NaN
            where none was given. A sum has the mean of its series', weighted by their sizes.
            Empty for a model that sets `without_effects`.
    """

    values: Floats
    known: Bools
    nodes: pd.DataFrame
    drivers: Mapping[str, Floats]
    _: KW_ONLY
    floor: Floats  # for each node, the least that it can be, or -inf
    frequency: Frequency
    origin: int  # the number of the last period
    block: int = 1  # the periods that each column sums, as when months are forecast by quarter
    reestimated: bool = False  # the values rest on estimated effects, so all change each origin
    known_ahead: KnownAhead | None = None  # only for a model that asks for it

    @property
    def season(self) -> int:
        return max(self.frequency.season // self.block, 1)

    @property
    def per_year(self) -> int:
        return round(self.frequency.exactly_per_year / self.block)

    @property
    def periods(self) -> pd.DatetimeIndex:
        firsts = self.origin + 1 - self.block * np.arange(self.values.shape[1], 0, -1)
        return pd.DatetimeIndex(self.frequency.dates(firsts))

    def take(self, rows: Ints) -> Self:
        """The history of these nodes alone."""
        return replace(
            self,
            values=self.values[rows],
            known=self.known[rows],
            nodes=self.nodes.iloc[rows].reset_index(drop=True),
            drivers={name: values[rows] for name, values in self.drivers.items()},
            floor=self.floor[rows],
            known_ahead=self.known_ahead and self.known_ahead[rows],
        )

    def earlier(self, back: int) -> tuple[Self, Ints]:
        """The history without its last `back` columns, and the rows of the nodes begun by then."""
        end = self.values.shape[1] - back
        cut = replace(
            self,
            values=self.values[:, :end],
            known=self.known[:, :end],
            drivers={name: x[:, : x.shape[1] - back] for name, x in self.drivers.items()},
            origin=self.origin - back * self.block,
        )
        rows = np.flatnonzero(~np.isnan(cut.values[:, -1]))
        return cut.take(rows), rows


class Part(Enum):
    """An amount that goes with each forecast. It is combined over the models as that is."""

    SEASONAL = auto()  # what the model's season adds; only a model that has one gives it
    # The next two are there only at an origin with effects.
    ORDINARY = auto()  # the forecast before rome's effects, closed days and floors
    EXPOSED = auto()  # the amount that rome's effects multiply


class ResidualKind(Enum):
    """How a model's residuals were found, and so how far they understate its forecast errors."""

    HELD_OUT = auto()  # errors on periods that the model had not seen
    FIXED_FILTER = auto()  # in-sample, of filters with fixed parameters: about as large as held out
    IN_SAMPLE = auto()  # of a filter whose `parameters` were estimated on the same periods
    UNVERIFIED = auto()  # as a user's model gave them


class Fallback(NamedTuple):
    """A node for which a simpler model is used."""

    row: int
    model: str  # the one that it replaces, as a sentence names it
    reason: str


def _not_given() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class BaseForecasts:
    """One model's forecasts of every node from one origin, with its residuals.

    Members that are not listed here are internal.

    Attributes:
        forecasts: nodes x horizon.
        residuals: nodes x periods, like `history.values`: each value less its forecast from the
            periods before it, and NaN where there is none. They set the weights in reconciliation
            and the width of the intervals. Leave them out if the model has seen the values that
            it fits: rome then finds them by calling it at past origins.
        descriptions: optionally, a sentence for each node on what the model found in it.
    """

    forecasts: Floats
    residuals: Floats = field(default_factory=_not_given)
    descriptions: Sequence[str] = ()
    _: KW_ONLY
    # Nodes x horizon: how much of one period's shock is left 0, 1, ... periods later.
    psi_weights: Floats = field(default_factory=_not_given)
    parameters: Floats = field(default_factory=_not_given)  # for each node, how many were fitted
    residual_kind: ResidualKind = ResidualKind.UNVERIFIED
    parts: Mapping[Part, Floats] = field(default_factory=dict)  # nodes x horizon; zero if absent
    fallbacks: Sequence[Fallback] = ()
    has_estimated_effects: bool = False  # rome's were put back, and their error with them
    may_be_biased: bool = False  # a mean that the residuals have is an error that will recur

    def standard_errors(self) -> Floats:
        """Nodes x horizon: the standard error of each forecast; zero without residuals."""
        one_step = np.nan_to_num(
            by_rows(lambda errors: known_mean(errors**2, axis=1), self.residuals)
        )
        return np.sqrt(one_step[:, None] * np.cumsum(self.psi_weights**2, axis=1))


def seasonal_part(forecasts: Floats, season: int, horizon: int) -> Floats:
    """Return what a season adds to the first `horizon` of more than a season of forecasts.

    It is the classical decomposition: the forecasts less their centred moving average, which is
    continued in a straight line at both ends. A fixed season on a straight trend comes out exactly.

    >>> seasonal_part(np.array([[11.0, 10, 13, 12]]), season=2, horizon=3).round(9)
    array([[ 1., -1.,  1.]])
    """
    count = forecasts.shape[1]
    lag = np.arange(count) - np.arange(count - season + 1)[:, None]
    averages = ((lag >= 0) & (lag < season)) / season  # windows x steps
    place = np.arange(horizon) - (season - 1) / 2  # of each step, among the windows' centres
    before = np.clip(np.floor(place), 0, len(averages) - 2).astype(np.int64)
    trend = averages[before] + (place - before)[:, None] * np.diff(averages, axis=0)[before]
    return forecasts[:, :horizon] - forecasts @ trend.T
