"""Accuracy by level and span of steps.

A metric pools all scored cells of a level: its series, the span's steps, and the origins.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from rome.common.arrays import Bools, Floats, Ints, known_mean, ratio

CRPS_QUANTILES = np.arange(1, 20) / 20
COLUMNS = ["base_model", "method", "level", "steps", "metric", "value", "pct_vs_base"]


def spans(horizon: int) -> dict[str, int]:
    """Steps 1, 1-6 and 1-H, by name."""
    return {f"1-{h}" if h > 1 else "1": h for h in (1, min(6, horizon), horizon)}


def naive_error(history: Floats, season: int) -> Floats:
    """MASE's scale: each series' in-sample seasonal naive error.

    Where that is zero or unknown, the series' mean size stands in; for all zeros, 1.
    """
    scale = np.nan_to_num(known_mean(np.abs(history[:, season:] - history[:, :-season]), axis=1))
    size = np.nan_to_num(known_mean(np.abs(history), axis=1))
    return np.where(scale > 1e-12 * size, scale, np.where(size > 0, size, 1.0))


def crps(actual: Floats, quantiles: Floats) -> Floats:
    """Twice the mean pinball loss over CRPS_QUANTILES, which are the first axis."""
    q = CRPS_QUANTILES.reshape(-1, *[1] * actual.ndim)
    return 2 * np.maximum(q * (actual - quantiles), (q - 1) * (actual - quantiles)).mean(axis=0)


@dataclass(frozen=True, eq=False)
class MaseScales:
    """All that scoring needs to know of an origin's history, for each of its nodes."""

    ids: Sequence[str]
    origin: date
    scale: Floats
    levels: Mapping[str, Ints]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What happened after an origin, for the rows that were forecast."""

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
        error = forecast - outcome.actual
        terms = {"count": outcome.scored, "size": np.abs(outcome.actual), "error": error}
        terms |= {"square": error**2, "absolute": np.abs(error)}
        self._add(outcome, **terms, scaled=np.abs(error) / outcome.scale[:, None])

    def add_interval(self, outcome: Outcome, level: int, lower: Floats, upper: Floats) -> None:
        actual, slack = outcome.actual, 1e-9 * np.abs(outcome.actual)
        inside = (lower - slack <= actual) & (actual <= upper + slack)
        self._add(outcome, **{f"coverage_{level}": inside, f"count_{level}": outcome.scored})

    def add_quantiles(self, outcome: Outcome, quantiles: Floats) -> None:
        self._add(outcome, crps=crps(outcome.actual, quantiles))

    def add(self, other: "Tally") -> None:
        for level, terms in other.sums.items():
            sums = self.sums.setdefault(level, {})
            sums.update({name: sums.get(name, 0.0) + own for name, own in terms.items()})

    def _add(self, outcome: Outcome, **terms: Floats | Bools) -> None:
        for level, rows in outcome.levels.items():
            sums = self.sums.setdefault(level, {})
            for name, cells in terms.items():
                sums[name] = sums.get(name, 0.0) + np.nansum(cells[rows], axis=0)

    def metrics(self, level: str, steps: int) -> dict[str, float]:
        """Empty where nothing was scored."""
        total = {name: sums[:steps].sum() for name, sums in self.sums.get(level, {}).items()}
        if not (count := total.get("count")):
            return {}

        def of_size(amount: Floats) -> Floats:
            return ratio(amount, total["size"], float(amount > 0))  # any miss of nothing is 100%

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


def accuracy_rows(
    base_model: str, method: str, tally: Tally, base: Tally, horizon: int
) -> list[Sequence[object]]:
    """Rows of COLUMNS, each compared with `base`."""
    rows: list[Sequence[object]] = []
    for level in tally.sums:
        for name, steps in spans(horizon).items():
            reference = base.metrics(level, steps)
            for metric, value in tally.metrics(level, steps).items():
                change = _percent(value, reference.get(metric))
                rows.append((base_model, method, level, name, metric, value, change))
    return rows


def accuracy_table(rows: Sequence[Sequence[object]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=COLUMNS).astype({"value": float, "pct_vs_base": float})


def _percent(value: float, reference: float | None) -> float | None:
    if reference is None or (value and not reference):
        return None
    return 100 * (abs(value / reference) - 1) if reference else 0.0
