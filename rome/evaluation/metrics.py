"""Accuracy by level and span of steps.

A metric pools all scored cells of a level: its series, the span's steps, and the origins. With y
the actual and e = forecast - y:

    rmse, mae, bias   sqrt(mean e^2), mean |e|, mean e
    mase              mean |e| / s, where s is the series' in-sample seasonal naive error
    wape              sum |e| / sum |y|
    coverage_L        the share of actuals inside the L% interval
    scaled_crps       sum CRPS / sum |y|

An `Outcome` holds what one origin's forecasts are scored against. A `Tally` keeps only the sums, so
that origins can be scored separately and added up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from rome.common.arrays import Bools, Floats, Ints, by_rows, mean_size, ratio
from rome.history.snapshot import Snapshot

CRPS_QUANTILES = np.arange(1, 20) / 20
COLUMNS = ["base_model", "method", "level", "steps", "metric", "value", "pct_vs_base"]


@dataclass(frozen=True)
class _MetricTolerances:
    """What counts as rounding error when forecasts are scored."""

    # A naive error below this share of a series' size is zero, and cannot be a divisor.
    zero_scale: float = 1e-12
    # An actual within this share of an interval's end is covered, so that rounding cannot decide.
    coverage: float = 1e-9


_TOLERANCES = _MetricTolerances()


@dataclass(frozen=True, eq=False)
class MaseScales:
    """Each node's MASE scale and level at one origin: all that scoring needs of its history."""

    ids: Sequence[str]
    origin: date
    scale: Floats
    levels: Mapping[str, Ints]


@dataclass(frozen=True, eq=False)
class Outcome:
    """The actuals that followed an origin, with the MASE scale and level of each node."""

    actual: Floats  # n x H; NaN where it is not to be scored
    scale: Floats  # n
    levels: Mapping[str, Ints]

    @property
    def scored(self) -> Bools:
        return ~np.isnan(self.actual)


@dataclass
class Tally:
    """Sums of errors by level and step, for one base model and method."""

    sums: dict[str, dict[str, Floats]] = field(default_factory=dict)

    def add_points(self, outcome: Outcome, forecast: Floats) -> None:
        """Add the errors of point forecasts from one origin."""
        error = forecast - outcome.actual
        terms = {"count": outcome.scored, "size": np.abs(outcome.actual), "error": error}
        terms |= {"square": error**2, "absolute": np.abs(error)}
        self._add(outcome, **terms, scaled=np.abs(error) / outcome.scale[:, None])

    def add_interval(self, outcome: Outcome, level: int, lower: Floats, upper: Floats) -> None:
        """Add the hits and misses of one origin's `level`% intervals."""
        actual, slack = outcome.actual, _TOLERANCES.coverage * np.abs(outcome.actual)
        inside = (lower - slack <= actual) & (actual <= upper + slack)
        self._add(outcome, **{f"coverage_{level}": inside, f"count_{level}": outcome.scored})

    def add_quantiles(self, outcome: Outcome, quantiles: Floats) -> None:
        """Add the CRPS of one origin's quantiles, which are those of CRPS_QUANTILES."""
        self._add(outcome, crps=crps(outcome.actual, quantiles))

    def add(self, other: "Tally") -> None:
        """Add all the sums of another tally."""
        for level, terms in other.sums.items():
            sums = self.sums.setdefault(level, {})
            sums.update({name: sums.get(name, 0.0) + amounts for name, amounts in terms.items()})

    def _add(self, outcome: Outcome, **terms: Floats | Bools) -> None:
        for level, rows in outcome.levels.items():
            sums = self.sums.setdefault(level, {})
            for name, cells in terms.items():
                sums[name] = sums.get(name, 0.0) + np.nansum(cells[rows], axis=0)

    def metrics(self, level: str, steps: int) -> dict[str, float]:
        """Return a level's metrics over its first `steps` steps; none if nothing was scored."""
        total = {name: sums[:steps].sum() for name, sums in self.sums.get(level, {}).items()}
        if not (count := total.get("count")):
            return {}

        def of_size(amount: Floats) -> Floats:
            return ratio(amount, total["size"], float(amount > 0))  # if all y are 0, 0 or 100%

        values = {
            "rmse": np.sqrt(total["square"] / count),
            "mae": total["absolute"] / count,
            "mase": total["scaled"] / count,
            "wape": of_size(total["absolute"]),
            "bias": total["error"] / count,
        }
        for name in total:
            if name.startswith("coverage") and (seen := total[name.replace("coverage", "count")]):
                values[name] = total[name] / seen
        if "crps" in total:
            values["scaled_crps"] = of_size(total["crps"])
        return {name: float(value) for name, value in values.items()}


def mase_scales_of(snapshot: Snapshot) -> MaseScales:
    """Compute each node's MASE scale from the history at this origin."""
    nodes = snapshot.nodes
    levels = {
        name: np.flatnonzero(nodes.level == k) for k, name in enumerate(nodes.formula.level_names)
    }
    scale = by_rows(partial(naive_error, season=snapshot.frequency.season), snapshot.history)
    return MaseScales(nodes.ids, snapshot.frequency.date(snapshot.origin), scale[nodes.row], levels)


def outcome_of(now: Snapshot, earlier: MaseScales, horizon: int) -> Outcome:
    """Return the actuals that followed an earlier origin; NaN for those not yet known."""
    rows = np.array([now.hierarchy.row_of_id.get(name, -1) for name in earlier.ids])
    first = len(now.past) - now.periods_since(earlier.origin)
    columns = np.arange(first, first + horizon)
    inside = (columns >= 0) & (columns < len(now.past))
    actual = np.full((len(rows), horizon), np.nan)
    actual[np.ix_(rows >= 0, inside)] = now.actuals_at(columns=columns[inside])[rows[rows >= 0]]
    return Outcome(actual, earlier.scale, earlier.levels)


def accuracy_rows(
    base_model: str, method: str, tally: Tally, base: Tally, horizon: int
) -> list[Sequence[object]]:
    """Return a row of COLUMNS for each level, span and metric, compared with `base`."""
    rows: list[Sequence[object]] = []
    for level in tally.sums:
        for name, steps in spans(horizon).items():
            reference = base.metrics(level, steps)
            for metric, value in tally.metrics(level, steps).items():
                change = _percent(value, reference.get(metric))
                rows.append((base_model, method, level, name, metric, value, change))
    return rows


def accuracy_table(rows: Sequence[Sequence[object]]) -> pd.DataFrame:
    """Make the accuracy frame from rows of COLUMNS."""
    return pd.DataFrame(rows, columns=COLUMNS).astype({"value": float, "pct_vs_base": float})


def spans(horizon: int) -> dict[str, int]:
    """Name the spans of steps that are scored (1, 1-6 and 1-H), each with its last step."""
    return {f"1-{h}" if h > 1 else "1": h for h in (1, min(6, horizon), horizon)}


def naive_error(history: Floats, season: int) -> Floats:
    """Return MASE's scale: each series' in-sample mean absolute seasonal naive error.

    Where that is zero or unknown, the series' mean size stands in; for all zeros, 1.
    """
    scale = mean_size(history[:, season:] - history[:, :-season])
    size = mean_size(history)
    return np.where(scale > _TOLERANCES.zero_scale * size, scale, np.where(size > 0, size, 1.0))


def crps(actual: Floats, quantiles: Floats) -> Floats:
    """Approximate the CRPS as twice the mean pinball loss over CRPS_QUANTILES, the first axis."""
    total = np.zeros(actual.shape)
    for q, quantile in zip(CRPS_QUANTILES, quantiles, strict=True):  # in turn, to spare memory
        total = total + np.maximum(q * (actual - quantile), (q - 1) * (actual - quantile))
    return 2 * total / len(CRPS_QUANTILES)


def _percent(value: float, reference: float | None) -> float | None:
    """Return by how many % a metric's size exceeds the reference's; None if undefined."""
    if reference is None or (value and not reference):
        return None
    return 100 * (abs(value / reference) - 1) if reference else 0.0
