"""Boosted trees that learn by what factor the baseline misses."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.pipeline.fit.models.boosting.features import CATEGORY, Cases, Features
from rome.pipeline.fit.models.boosting.smoothing import TINY


@dataclass(frozen=True)
class _Training:
    """What the trees learn from. The cases are drawn, so that time does not grow with history."""

    cases_a_node: int = 60
    fewest_cases: int = 40_000  # a small hierarchy has each period drawn from several origins...
    repeats: int = 8  # ...but no more than this many, or the trees would learn it by heart
    most_cases: int = 600_000
    fewest_periods: int = 8  # fewer teach only their own luck, so the baseline then stands
    rounds: int = 100
    largest_factor: float = 50  # a larger miss is a launch or a fault, and would set a whole leaf
    largest_weight: float = 30  # or a few very steady series would decide for all


_TRAINING = _Training()
_PARAMETERS = {
    # A loss for counts: its errors grow with the level, and zeros are common.
    "objective": "tweedie",
    "tweedie_variance_power": 1.2,
    "boost_from_average": False,  # without evidence, the baseline stands
    # Many cases share a period and its luck, so the trees are small and their splits random.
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


def case_count(nodes: int, periods: int) -> int:
    """Return how many cases are drawn from a history of this size."""
    wanted = np.clip(_TRAINING.cases_a_node * nodes, _TRAINING.fewest_cases, _TRAINING.most_cases)
    return min(int(wanted), _TRAINING.repeats * nodes * periods)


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
