"""The HTML report of a stored run: filling its template, and the tables that it shows.

The report opens with the outlook, which is the totals of the coming months, quarters and years. It
closes with the evidence on accuracy: the backtest, the intervals' coverage and the live record.
"""

import gzip
from base64 import b64encode
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rome.common.arrays import ratio
from rome.common.errors import counted, warnings_in
from rome.common.formatting import amount, change
from rome.evaluation.live_accuracy import NOT_OVERRIDDEN, OVERRIDDEN
from rome.evaluation.record import RunRecord, Summary, full_span, published_accuracy
from rome.explanation.components import Components
from rome.hierarchy.nodes import Nodes
from rome.history.snapshot import Snapshot
from rome.models.loading import in_words
from rome.report.attention import attention, change_rows
from rome.report.changes import ChangeGroup, tally
from rome.report.series import (
    MARKED_STATUSES,
    ChartLines,
    Explanation,
    NoteRow,
    chart_data,
    note_rows,
)
from rome.results import Descriptions, Forecasts
from rome.series.statement import Statement, exact


@dataclass(frozen=True)
class _TableLimits:
    """How long the report's tables may be. The published relations have every row."""

    periods_per_span: int = 4  # the nearest months, quarters and years; four is a year of quarters
    most_parts: int = 10  # a level can have any number of nodes, and the rest are only counted
    most_notes: int = 50  # in the list of notes; each charted series shows its own


_LIMITS = _TableLimits()


@dataclass(frozen=True, eq=False)
class ReportContents:
    """Everything stored that a run's report needs. Descriptions are read only when charted."""

    summary: Summary
    snapshot: Snapshot
    forecasts: Forecasts
    models: Callable[[Sequence[str]], Descriptions]  # of these series
    effects: Callable[[Sequence[str]], Descriptions]
    status: Callable[[Sequence[str], Collection[str]], pd.DataFrame]  # by series and statuses
    changes: Sequence[ChangeGroup]
    previous: Forecasts | None  # of the last of `earlier`
    earlier: Sequence[tuple[RunRecord, pd.DataFrame]]  # the runs before, with their accuracy
    outlook: pd.DataFrame
    notes: pd.DataFrame  # of the overrides
    statement: Statement
    components: Callable[[str, Sequence[str]], Components]  # of this run id and these series


def write_report(contents: ReportContents, path: Path) -> None:
    """Render a run's report as one self-contained HTML file, replacing `path` atomically."""
    summary, snapshot, record = contents.summary, contents.snapshot, contents.summary.record
    aggregate = record.setting("aggregate")
    charts = ChartLines.align(snapshot, contents.forecasts, contents.previous, aggregate)
    groups = attention(charts, summary.flags)
    notes = note_rows(contents.notes, snapshot.nodes)
    outlook = _outlook_tables(contents.outlook, snapshot.nodes, notes)
    changes = change_rows(charts, contents.changes)
    linked = [row.node for group in groups for row in group.rows]
    linked += [row.node for row in (*changes, *outlook.parts, *notes[: _LIMITS.most_notes])]
    ranked = charts.ranked(linked)
    ids = [snapshot.nodes.ids[node] for node in ranked]
    effects = contents.effects(ids)
    descriptions = {name: effects[name] + models for name, models in contents.models(ids).items()}
    deepest_ids = [snapshot.hierarchy.ids[row] for row in snapshot.nodes.row[ranked]]
    status = contents.status(deepest_ids, MARKED_STATUSES)
    explanation = _explanation(contents, ids)
    data = chart_data(charts, ranked, summary.flags, descriptions, status, notes, explanation)

    environment = Environment(
        loader=PackageLoader("rome.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(amount=amount, change=change, counted=counted, exact=exact)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    assets = files("rome.report")
    page = environment.get_template("report.html").render(
        record=record,
        source=Path(record.setting("data")).name,
        subject=record.setting("value"),
        frequency=snapshot.frequency,
        origin=snapshot.origin,
        horizon=record.setting("horizon"),
        aggregate=aggregate,
        headline=charts.headline(),
        effects=effects["total"],
        explanation=explanation,
        outlook=outlook,
        notes=notes[: _LIMITS.most_notes],
        note_count=len(notes),
        first_key=snapshot.nodes.formula.level_names[:2][-1],
        changes=changes,
        change_tally=tally(contents.changes),
        change_count=sum(group.count for group in contents.changes),
        groups=groups,
        statement=contents.statement,
        warnings=warnings_in(record.notes),
        accuracy=_accuracy_evidence(summary, contents.earlier),
        weights=summary.weights,
        data=data,
        base_model=_base_model(record),
        nodes=len(snapshot.nodes.row),
        style=Markup(assets.joinpath("report.css").read_text(encoding="utf-8")),
        script=Markup(assets.joinpath("report.js").read_text(encoding="utf-8")),
        plotly=_packed_plotly(),
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.new")
    try:
        scratch.write_text(page, encoding="utf-8")
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@dataclass(frozen=True, eq=False)
class OutlookTables:
    """The rows of the report's two outlook tables: the total's, and its breakdown.

    Each row has `name`, `node`, `change` and `note` beside the columns of the outlook.
    """

    reporting_periods: list[Any]  # of the total: the next few of each span, the longest span first
    parts: list[Any]  # of the first of those, the largest nodes one level down
    more: int  # such nodes that are not shown


def _outlook_tables(outlook: pd.DataFrame, nodes: Nodes, notes: Sequence[NoteRow]) -> OutlookTables:
    """Choose the rows of a stored outlook that the report shows, and add their revisions."""
    if outlook.empty:
        return OutlookTables([], [], 0)
    node_of_id = {nodes.ids[node]: node for node in (nodes.level <= 1).nonzero()[0].tolist()}
    before = outlook.previous_total.to_numpy(float)
    rows = outlook.assign(
        node=outlook.series_id.map(node_of_id),
        change=100 * ratio(outlook.total.to_numpy() - before, abs(before), float("nan")),
    )
    noted = {(note.node, note.label): note.detail for note in notes}
    rows["note"] = [noted.get(key, "") for key in zip(rows.node, rows.label, strict=True)]
    total = rows[rows.node == 0].assign(name=lambda frame: frame.label)
    # By their names, the spans sort as month, quarter, year.
    total = total.sort_values(["span", "period"], ascending=[False, True])
    total = total.groupby("span").head(_LIMITS.periods_per_span)
    first = total.iloc[0]
    parts = rows[(rows.node != 0) & (rows.span == first.span) & (rows.period == first.period)]
    largest = parts.nlargest(_LIMITS.most_parts, "total").assign(
        name=lambda frame: frame.node.map(nodes.name)
    )
    return OutlookTables([*total.itertuples()], [*largest.itertuples()], len(parts) - len(largest))


@dataclass(frozen=True, eq=False)
class AccuracyEvidence:
    """The tables and the chart data of the report's section on accuracy."""

    methods: pd.DataFrame  # levels x methods: RMSE for base, % against it for the others
    backtest: pd.DataFrame  # levels x metrics, of the published method
    live: pd.DataFrame  # the same
    over_time: dict[str, Any]  # live WAPE as of each origin, by level
    overrides: pd.DataFrame  # by level, the live WAPE before them and with them


def _accuracy_evidence(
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


def _explanation(contents: ReportContents, ids: Sequence[str]) -> Explanation | None:
    """Read these series' components, in this run and the last; None if the run has none."""
    record, previous = contents.summary.record, contents.previous
    if not (now := contents.components(record.run_id, ids)):
        return None
    periods = contents.forecasts.periods
    before = contents.components(contents.earlier[-1][0].run_id, ids) if previous else {}
    periods_before = previous.periods if previous else periods[:0]
    return Explanation.of(now, periods, before, periods_before, record.setting("aggregate"))


@cache
def _packed_plotly() -> str:
    """Return Plotly's script gzipped, in base64. It is most of a report, and shrinks to 2/5."""
    from plotly.offline import get_plotlyjs

    return b64encode(gzip.compress(get_plotlyjs().encode(), compresslevel=6, mtime=0)).decode()


def _base_model(record: RunRecord) -> str:
    """Name the published base model in words, for the report's footer."""
    if record.base_model == "mean":
        return f"the mean of {in_words(record.setting('models'))}"
    return in_words([str(record.base_model)])
