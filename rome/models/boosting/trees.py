"""LightGBM as a global model: boosted trees that learn by what factor a baseline forecast misses.

    forecast = baseline x factor(features)

The baseline is seasonal exponential smoothing. The trees are trained under a Tweedie loss, on a
random sample of past forecasts of all nodes.
"""

from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version

import numpy as np

from rome.common.arrays import Bools, Floats, known_mean, ratio
from rome.common.threads import map_chunks
from rome.models.boosting.features import CATEGORY, Cases, Features
from rome.models.boosting.smoothing import SMOOTHING, TINY
from rome.models.global_model import GlobalModel, import_extra
from rome.models.interface import History

_RECIPE = 2  # raise this with any change that alters a forecast, so that no cache serves the old
_INSTALL_OPENMP = (
    "LightGBM needs the system's OpenMP. Install it with `apt-get install libgomp1` on Debian or "
    "Ubuntu, `dnf install libgomp` on Fedora or `brew install libomp` on macOS"
)
_PARAMETERS = {
    # A loss for counts: its errors grow with the level, and zeros are common.
    "objective": "tweedie",
    "tweedie_variance_power": 1.2,
    "boost_from_average": False,  # without evidence, the baseline stands
    # Many cases share a period and its shock, so the trees are small and their splits random.
    "learning_rate": 0.1,
    "num_leaves": 31,
    "min_data_in_leaf": 200,
    "feature_fraction": 0.6,
    "extra_trees": True,
    "cat_smooth": 50,
    "cat_l2": 50,
    "max_bin": 63,
    # LightGBM's own threads spin while they wait, and take a hundred times as long on a busy
    # machine. Several sets of trees are trained at once instead.
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "verbose": -1,
}


@dataclass(frozen=True)
class _Training:
    """What the trees learn from. The cases are drawn, so that time does not grow with history."""

    cases_a_node: int = 60
    fewest_cases: int = 40_000  # a small hierarchy has each period drawn from several origins...
    repeats: int = 8  # ...but no more than this many, or the trees would overfit
    most_cases: int = 600_000
    fewest_periods: int = 8  # with fewer the trees fit only noise, so the baseline stands
    rounds: int = 100
    largest_factor: float = 50  # a larger miss is a launch or a data error, and would set a leaf
    largest_weight: float = 30  # or a few very steady series would decide for all


@dataclass(frozen=True)
class _Extent:
    """How much history is used, and what that costs on a recent server."""

    # The trees learn from the targets of the last years, or of so many periods if that is longer.
    years: int = 3
    periods: int = 240
    recursions: int = 12  # a longer horizon goes several steps at a time, which bounds the cost
    seconds_a_case: float = 8e-5
    seconds_a_cell: float = 8e-6
    bytes_a_case: int = 1200
    bytes_a_cell: int = 500


_TRAINING = _Training()
_EXTENT = _Extent()


class LightGBM(GlobalModel):
    """The mean of three forecasts, in the manner of the M5 competition's winner.

    Two start from rome's effects: a recursive one, and a direct one with separate trees for the
    bottom series and the sums. The third finds the effects itself, and weighs as much as both.
    """

    name, label = "lightgbm", "LightGBM"
    description = "Boosted trees, learnt from all series, that correct seasonal smoothing."
    uses_known_ahead = runs_anywhere = True

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed

    def check(self) -> None:
        import_extra(self.name, _INSTALL_OPENMP)

    @property
    def recipe(self) -> str:
        return f"{_RECIPE} {version('lightgbm')} {self._seed}"

    def cpu_seconds(self, history: History, horizon: int) -> float:
        nodes, periods = history.values[:, -_window(history) :].shape
        drawing = _EXTENT.seconds_a_case * case_count(nodes, periods)
        return drawing + _EXTENT.seconds_a_cell * nodes * periods

    def memory_bytes(self, nodes: int, periods: int, horizon: int) -> float:
        cases = max(case_count(nodes, periods), nodes * horizon)
        return _EXTENT.bytes_a_case * cases + _EXTENT.bytes_a_cell * nodes * periods

    def predict(self, history: History, horizon: int, threads: int) -> Floats:
        history, unit, zero = _as_counts(history)
        seen = history.values.shape[1]
        with_lift, without = (Features(history, horizon, seen, use_lift=x) for x in (True, False))
        is_bottom = with_lift.levels == with_lift.levels[-1]
        variants = [
            partial(self._recursive, with_lift, horizon),
            partial(self._direct, with_lift, is_bottom, horizon),
            partial(self._direct, without, np.ones_like(is_bottom), horizon),
        ]
        forecasts = map_chunks(lambda k: variants[k[0]](), np.arange(len(variants)), 1, threads)
        return zero + unit * np.average(forecasts, axis=0, weights=(1, 1, 2))

    def holdout_errors(self, history: History, periods: int, threads: int) -> tuple[Floats, Floats]:
        history, unit, _ = _as_counts(history)
        seen = history.values.shape[1] - periods
        features = Features(history, 1, seen, use_lift=True)
        trees = Trees(features, self._cases(features, seen, 1), self._seed)
        origins = range(seen - 1, seen + periods - 1)
        forecasts = trees.forecast(features, np.ones(len(unit), dtype=bool), origins, 1)
        return unit * (history.values[:, seen:] - forecasts), SMOOTHING[features.smoothed.speed]

    def _direct(self, features: Features, pools: Bools, horizon: int) -> Floats:
        """Forecast all steps from the last origin, with separate trees for each pool of nodes."""
        seen, forecasts = features.history.values.shape[1], np.empty((len(pools), horizon))
        cases = self._cases(features, seen, horizon)
        for nodes in (pools == pool for pool in np.unique(pools)):
            chosen = Cases(*(column[nodes[cases.node]] for column in cases))
            trees = Trees(features, chosen, self._seed)
            forecasts[nodes] = trees.forecast(features, nodes, range(seen - 1, seen), horizon)
        return forecasts

    def _recursive(self, features: Features, horizon: int) -> Floats:
        """Forecast the next step, take that for an actual, and go on."""
        history, stride = features.history, -(-horizon // _EXTENT.recursions)
        seen, nodes = history.values.shape[1], np.ones(len(history.values), dtype=bool)
        trees = Trees(features, self._cases(features, seen, stride), self._seed)
        for end in range(seen, seen + horizon, stride):
            if end > seen:
                features = Features(history, horizon, seen, use_lift=True)
            steps = min(stride, seen + horizon - end)
            ahead = trees.forecast(features, nodes, range(end - 1, end), steps)
            history = replace(
                history,
                values=np.hstack([history.values, ahead]),
                known=np.hstack([history.known, np.ones(ahead.shape, dtype=bool)]),
                origin=history.origin + steps,
            )
        return history.values[:, seen:]

    def _cases(self, features: Features, seen: int, steps: int) -> Cases:
        span = max(_EXTENT.periods, _EXTENT.years * features.history.per_year)
        return draw_cases(features, range(max(0, seen - span), seen), steps, self._seed)


class Trees:
    """Trees that are trained on some cases, and then forecast others."""

    def __init__(self, features: Features, cases: Cases, seed: int) -> None:
        import lightgbm

        self._booster = None
        if len(np.unique(cases.target)) < _TRAINING.fewest_periods:
            return
        table, (baseline, error) = features.table(cases), features.baseline(cases)
        factors = features.smoothed.values[cases.node, cases.target] / baseline
        # A steady series says more of a factor than a noisy one.
        weights = np.minimum(baseline / error, _TRAINING.largest_weight)
        data = lightgbm.Dataset(
            table,
            np.minimum(factors, _TRAINING.largest_factor),
            weight=weights / weights.mean(),
            categorical_feature=[name for name in table if name.startswith(CATEGORY)],
        )
        if factors.any():
            parameters = _PARAMETERS | {"seed": seed % 2**31}
            self._booster = lightgbm.train(parameters, data, _TRAINING.rounds)

    def forecast(self, features: Features, nodes: Bools, origins: range, steps: int) -> Floats:
        """Return these nodes' forecasts from each origin, as nodes x (origins x steps)."""
        grid = np.meshgrid(np.flatnonzero(nodes), origins, np.arange(1, steps + 1), indexing="ij")
        node, origin, step = (axis.ravel() for axis in grid)
        cases = Cases(node, origin, origin + step)
        forecasts = features.baseline(cases)[0] * (features.smoothed.size[node, origin] > TINY)
        if self._booster:
            forecasts *= self._booster.predict(features.table(cases), num_threads=1)
        return forecasts.reshape(-1, len(origins) * steps)


def draw_cases(features: Features, targets: range, steps: int, seed: int) -> Cases:
    """Draw forecasts of up to `steps` steps whose targets are known.

    A level is drawn by the root of its number of nodes, and a node in it by the root of its size.
    """
    history, smoothed, levels = features.history, features.smoothed, features.levels
    sizes, rng = np.sqrt(smoothed.size[:, targets.stop - 1]), np.random.default_rng(seed)
    chances = sizes * (np.sqrt(np.bincount(levels)) / np.bincount(levels, sizes))[levels]
    count = case_count(len(sizes), len(targets))
    node = rng.choice(len(sizes), count, p=chances / chances.sum())
    target = rng.integers(targets.start, targets.stop, count)
    origin = target - rng.integers(1, steps + 1, count)
    node, origin, target = (column[origin >= 0] for column in (node, origin, target))
    # From its first periods a series is forecast far worse than it will be from its last.
    age = np.cumsum(smoothed.started, axis=1)[node, origin]
    is_settled = age >= min(targets.stop // 3, 2 * min(history.season, 13))
    is_open = history.known[node, target] & (smoothed.lift[node, target] > 0)
    usable = is_settled & is_open & (smoothed.size[node, origin] > TINY)
    return Cases(node[usable], origin[usable], target[usable])


def case_count(nodes: int, periods: int) -> int:
    """Return how many cases are drawn from a history of this size."""
    wanted = np.clip(_TRAINING.cases_a_node * nodes, _TRAINING.fewest_cases, _TRAINING.most_cases)
    return min(int(wanted), _TRAINING.repeats * nodes * periods)


def _window(history: History) -> int:
    """The periods that are used: those to learn from, and a year for their lags."""
    return max(_EXTENT.periods, (_EXTENT.years + 1) * history.per_year)


def _as_counts(history: History) -> tuple[History, Floats, Floats]:
    """Return the recent history, made non-negative and about 1 in size, with its unit and zero.

    A cost changes its sign. A series of both signs is measured from twice its lowest value.
    """
    assert history.known_ahead is not None
    recent = np.s_[:, max(0, history.values.shape[1] - _window(history)) :]
    values, ahead = history.values[recent], history.known_ahead[recent]
    mean = np.nan_to_num(known_mean(values, axis=1))[:, None]
    sign = np.where(mean < 0, -1.0, 1.0)
    zero = 2 * sign * np.fmin.reduce(sign * values, axis=1, initial=0.0, keepdims=True)
    unit = np.where(mean == zero, 1.0, mean - zero)
    lift = np.where(ahead.lift > 0, 1 + (ahead.lift - 1) * ratio(mean, unit, 0.0), 0.0)
    # Rounded, so that the unit's last digit cannot move a split.
    counts = ((values - zero) / unit * (lift[:, : values.shape[1]] > 0)).round(9)
    as_counts = replace(
        history,
        values=counts,
        known=history.known[recent],
        drivers={name: driver[recent] for name, driver in history.drivers.items()},
        known_ahead=replace(ahead, lift=lift),
    )
    return as_counts, unit, zero
