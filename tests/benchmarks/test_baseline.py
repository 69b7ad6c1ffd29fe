"""`make accuracy` fails on a loss, and on nothing else."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import baseline
from benchmarks.baseline import changes, losses

STORED = pd.read_csv(baseline.BASELINE, index_col="data")
EVEN = STORED.assign(coverage_80=0.75, coverage_95=0.9)


def test_every_set_has_a_baseline():
    assert STORED.index.tolist() == list(baseline.SETS) and (STORED > 0).all(axis=None)


@pytest.mark.parametrize(
    ("rows", "metric", "factor", "lost"),
    [
        ("frat", "rmse", 1.019, []),
        ("frat", "rmse", 1.03, ["frat: rmse +3.0"]),
        ("frat", "scaled_crps", 0.5, []),
        ("frat", "scaled_crps", np.nan, ["frat: scaled_crps +nan", "together: scaled_crps +nan"]),
        (slice(None), "rmse", 1.01, ["together: rmse +1.0"]),
        ("frat", "coverage_80", 0.72 / 0.75, ["frat: coverage_80 +3.0"]),
        ("frat", "coverage_80", 0.82 / 0.75, []),
        ("frat", "coverage_80", 0.89 / 0.75, ["frat: coverage_80 +4.0"]),
    ],
)
def test_what_counts_as_a_loss(rows, metric, factor, lost):
    found = EVEN.copy()
    found.loc[rows, metric] *= factor
    assert losses(changes(found, EVEN)) == lost


def test_the_command_passes_on_its_own_figures_and_fails_on_noisier_data(monkeypatch):
    def run(noise, *flags):
        months = pd.date_range("2015-01-01", periods=84, freq="MS")
        values = np.random.default_rng(0).normal(100, noise, 3 * 84)
        frame = {"period": [*months] * 3, "product": np.repeat([*"abc"], 84), "value": values}
        pd.DataFrame(frame).to_csv("hospital.csv.gz", index=False)
        monkeypatch.setattr(sys, "argv", ["baseline", ".", "--sets", "hospital", *flags])
        baseline.main()
        return values.reshape(3, 84)[:, -48:] - 100

    monkeypatch.setattr(baseline, "BASELINE", Path("baseline.csv"))
    STORED.to_csv("baseline.csv")
    noise = run(5, "--update")
    stored = pd.read_csv("baseline.csv", index_col="data")
    of_the_true_mean = (np.mean(noise**2) * np.mean(noise.sum(axis=0) ** 2)) ** 0.25
    assert stored.rmse["hospital"] == pytest.approx(of_the_true_mean, rel=0.1)
    pd.testing.assert_frame_equal(stored.drop("hospital"), STORED.drop("hospital"))
    run(5)
    with pytest.raises(SystemExit, match="hospital: rmse"):
        run(5.5)
