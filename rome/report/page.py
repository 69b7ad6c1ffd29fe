"""Filling the report's template from a stored run."""

import gzip
from base64 import b64encode
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rome.common.errors import counted, warnings_in
from rome.common.formatting import amount, change
from rome.pipeline.components import Components
from rome.pipeline.evaluate.record import RunRecord, Summary
from rome.pipeline.fit.models import in_words
from rome.pipeline.results import Descriptions, Forecasts
from rome.report.accuracy import accuracy_evidence
from rome.report.attention import attention
from rome.report.change_rows import change_rows
from rome.report.changes import ChangeGroup, tally
from rome.report.components import Explanation
from rome.report.life_marks import MARKED_STATUSES
from rome.report.notes import note_rows
from rome.report.outlook import outlook_tables
from rome.report.series import ChartLines, chart_data
from rome.series.snapshot import Snapshot
from rome.series.statement import Statement, exact

_MOST_NOTES = 50  # in the list of notes; each charted series shows its own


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
    charts = ChartLines.align(snapshot, contents.forecasts, contents.previous, record.aggregate)
    groups = attention(charts, summary.flags)
    notes = note_rows(contents.notes, snapshot.nodes)
    outlook = outlook_tables(contents.outlook, snapshot.nodes, notes)
    changes = change_rows(charts, contents.changes)
    linked = [row.node for group in groups for row in group.rows]
    linked += [row.node for row in (*changes, *outlook.parts, *notes[:_MOST_NOTES])]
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
        aggregate=record.aggregate,
        headline=charts.headline(),
        effects=effects["total"],
        explanation=explanation,
        outlook=outlook,
        notes=notes[:_MOST_NOTES],
        note_count=len(notes),
        first_key=snapshot.nodes.formula.level_names[1],
        changes=changes,
        change_tally=tally(contents.changes),
        change_count=sum(group.count for group in contents.changes),
        groups=groups,
        statement=contents.statement,
        warnings=warnings_in(record.notes),
        accuracy=accuracy_evidence(summary, contents.earlier),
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


def _explanation(contents: ReportContents, ids: Sequence[str]) -> Explanation | None:
    """Read these series' components, in this run and the last; None if the run has none."""
    record, previous = contents.summary.record, contents.previous
    if not (now := contents.components(record.run_id, ids)):
        return None
    periods = contents.forecasts.periods
    before = contents.components(contents.earlier[-1][0].run_id, ids) if previous else {}
    periods_before = previous.periods if previous else periods[:0]
    return Explanation.of(now, periods, before, periods_before, record.aggregate)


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
