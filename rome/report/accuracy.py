"""The evidence on accuracy: the backtest, the intervals' coverage, and the live record."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rome.pipeline.evaluate.live_accuracy import NOT_OVERRIDDEN, OVERRIDDEN
from rome.pipeline.evaluate.record import RunRecord, Summary, full_span, published_accuracy


@dataclass(frozen=True, eq=False)
class AccuracyEvidence:
    """The tables and the chart data of the report's section on accuracy."""

    methods: pd.DataFrame  # levels x methods: RMSE for base, % against it for the others
    backtest: pd.DataFrame  # levels x metrics, of the published method
    live: pd.DataFrame  # the same
    over_time: dict[str, Any]  # live WAPE as of each origin, by level
    overrides: pd.DataFrame  # by level, the live WAPE before them and with them


def accuracy_evidence(
    summary: Summary, earlier: Sequence[tuple[RunRecord, pd.DataFrame]]
) -> AccuracyEvidence:
    """Arrange a run's backtest and live accuracy by level, with the live WAPE of earlier runs."""
    record = summary.record

    def metrics(run: RunRecord, accuracy: pd.DataFrame, source: str) -> pd.DataFrame:
        rows = published_accuracy(run, accuracy, source)
        return rows.pivot(index="level", columns="metric", values="value").reindex(
            rows.level.unique()
        )

    over_time: dict[str, Any] = {}
    for run, accuracy in (*earlier, (record, summary.accuracy)):
        rows = published_accuracy(run, accuracy[accuracy.metric == "wape"], "live")
        for level, wape in zip(rows.level, rows.value, strict=True):
            line = over_time.setdefault(str(level), {"x": [], "y": []})
            line["x"].append(str(run.origin))
            line["y"].append(wape)
    backtest, live = (metrics(record, summary.accuracy, source) for source in ("backtest", "live"))
    rows = full_span(record, summary.accuracy, "live")
    rows = rows[(rows.base_model == record.base_model) & (rows.metric == "wape")]
    overrides = rows.pivot(index="level", columns="method", values="value")
    overrides = overrides.reindex(index=rows.level.unique(), columns=[NOT_OVERRIDDEN, OVERRIDDEN])
    return AccuracyEvidence(summary.by_level(), backtest, live, over_time, overrides.dropna())
