"""A program that uses every public name of release 0.1. Never edit it."""

import warnings

import numpy as np
import pandas as pd

import rome

keys = {"region": ["North", "North", "South"], "store": ["a", "b", "c"]}
tree = rome.Hierarchy.from_keys(keys, "region/store")
assert len(tree) == 5
assert tree.ids[:2] == ("total", "region=North")
assert tree.aggregate([1, 2, 4]).tolist() == [7, 3, 1, 2, 4]
assert tree.to_frame().columns.tolist() == ["row", "series_id", "level", "region", "store"]
assert not (tree.constraint_matrix @ tree.summing_matrix).toarray().any()

pair = rome.Hierarchy.from_summing_matrix([[1, 1], [1, 0], [0, 1]], ids=["all", "x", "y"])
base = pd.Series({"y": 5.0, "x": 4.0, "all": 12.0})
result = rome.reconcile(base, pair, "ls-ols")
assert isinstance(result, rome.Reconciliation)
assert np.allclose(result.forecasts, [11, 5, 6])
assert np.isclose(result.objective, 1.5)
assert result.converged and result.iterations and result.shrinkage is None
assert not result.flagged.any()

rng = np.random.default_rng(0)
history = pair.aggregate(rng.normal([[4], [5]], 0.2, (2, 40)))
residuals = rng.normal(0, 0.2, history.shape)
guarded = rome.reconcile([9, 4, 50], pair, residuals=residuals, history=history, nonnegative=True)
assert guarded.flagged.tolist() == [False, False, True]

held = rome.reconcile(base, pair, method="lad-ols", fixed=["all"], lower=0, upper=[12, 4, np.nan])
assert np.allclose(held.forecasts, [12, 4, 8])
squares = rome.Loss(value=lambda z: z**2 / 2, derivative=lambda z: z)
for method, options in {
    "custom-ols": {"loss": squares},
    "lp-ols": {"p": 2},
    "ls-ols": {"solver": "lqa"},
}.items():
    assert np.allclose(rome.reconcile(base, pair, method, **options).forecasts, [11, 5, 6])
cheap_to_raise = rome.reconcile(base, pair, "quantile-ols", quantile=0.1)
assert np.isclose(cheap_to_raise.forecasts[0], 12)
split = rome.reconcile(
    base, pair, "middle-out", history=history, proportions="historical", middle=0
)
assert np.allclose(split.forecasts, 12 * history.mean(axis=1) / history[0].mean())

accounts = rome.Hierarchy.from_constraints([[1, -1, -1]], ids=["all", "x", "y"])
assert np.allclose(rome.reconcile(base, accounts, "ls-ols").forecasts, [11, 5, 6])

plugin = rome.RoME(method="ls-ols", nonnegative=True)
answer = plugin.fit_predict(
    S=pair.summing_matrix,
    y_hat=np.array([[12.0], [4.0], [5.0]]),
    y_insample=history,
    y_hat_insample=history - residuals,
    seed=1,
    level=[80],
)
assert np.allclose(answer["mean"].ravel(), [11, 5, 6])
assert answer["quantiles"].shape == (3, 1, 2)

warnings.simplefilter("error", rome.ConvergenceWarning)
try:
    rome.reconcile([1, 2], pair)
except rome.InputError as error:
    assert isinstance(error, ValueError)
    print("refused")
