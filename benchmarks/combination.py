"""Each choice of models against the bank alone: reconciled RMSE in %, over the levels.

Large hierarchies are cut down as `TRIALS` says, since ETS, ARIMA and Chronos-2 would take hours.
"""

import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.datasets import Dataset
from benchmarks.fits import RESULTS
from rome.pipeline.problem import Problem
from rome.pipeline.read.build_problem import build_problem
from rome.pipeline.read.series.history import read_observations
from rome.settings.schema import validate_settings


@dataclass(frozen=True)
class Trial:
    horizon: int
    formula: str = ""  # of a higher level, in place of the whole hierarchy
    sample: tuple[str, int] | None = None  # a key, and how many of its labels to draw
    settings: dict = field(default_factory=dict)
    origins: int = 4  # a horizon apart


TRIALS = {
    "tourism_small": Trial(4),
    "brazil_admissions": Trial(12, "region/state * disease"),
    "iowa_liquor": Trial(6, "type/category"),
    "carparts": Trial(6, sample=("part", 100)),
    "tourism_monthly": Trial(12, "state/zone * purpose"),
    "aus_retail": Trial(12, "state * industry_group"),
    "labour": Trial(12, "state/gender/status", settings={"origin": "2019-12"}),
    "sfo_passengers": Trial(12, "market/region/airline", settings={"origin": "2019-12"}),
    "wiki2": Trial(7, sample=("article", 45)),
    "traffic": Trial(7, sample=("lane", 60)),
    "chicago_l": Trial(28, sample=("station", 40), settings={"holidays": "US"}),
    "pasta": Trial(28, sample=("item", 60), settings={"drivers": ["promo"]}),
    "orange_juice": Trial(8, sample=("store", 6), settings={"drivers": ["price", "deal", "feat"]}),
    "frat": Trial(
        8, "store * category/upc", ("store", 2), {"drivers": ["price", "feature", "display"]}
    ),
    "vn2": Trial(8, "department/product", ("product", 80), {"available": "in_stock"}),
    "m5_items": Trial(
        28, "category/dept/item/store", ("item", 7), {"drivers": ["price", "snap"], "holidays": "US"}
    ),
    "m5_store_dept": Trial(28, settings={"drivers": ["snap"], "holidays": "US"}),
}


class StoredFits:
    """A cache of fits in a file, so that each model is fitted once at each origin."""

    def __init__(self, name: str) -> None:
        (RESULTS / "fits").mkdir(parents=True, exist_ok=True)
        self._db = sqlite3.connect(RESULTS / "fits" / f"{name}.db", timeout=60)
        self._db.execute("CREATE TABLE IF NOT EXISTS fits (key BLOB PRIMARY KEY, fit BLOB)")

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        query = "SELECT key, fit FROM fits WHERE key = ?"
        return dict(row for key in keys for row in self._db.execute(query, [key]))

    def put(self, entries: list[tuple[bytes, bytes]]) -> None:
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO fits VALUES (?, ?)", entries)


def problem_of(folder: Path, name: str, models: list[str], jobs: int | None = None) -> Problem:
    trial = TRIALS[name]
    dataset = Dataset.named(f"{folder / name}.csv.gz:{trial.formula}")
    frame = pd.read_csv(dataset.path)
    if trial.sample:
        key, count = trial.sample
        drawn = np.random.default_rng(0).choice(frame[key].unique(), count, replace=False)
        frame = frame[frame[key].isin(drawn)]
    changes = {"models": models, "horizon": trial.horizon, "jobs": jobs, **trial.settings}
    settings = validate_settings(dataset.keywords | changes)
    return build_problem(*read_observations(frame, settings), settings, kind="backtest")
