"""Filling the report's template from a stored run."""

from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rome.errors import counted
from rome.formatting import amount, change
from rome.pipeline.snapshot import Snapshot
from rome.report.attention import attention
from rome.report.series import Shown, chart_data
from rome.report.trust import trust
from rome.store.connection import Connection
from rome.store.results import read_forecasts
from rome.store.runs import earlier_runs
from rome.summary import summarise


def write_report(connection: Connection, run_id: str, snapshot: Snapshot, path: Path) -> None:
    from plotly.offline import get_plotlyjs

    summary = summarise(connection, run_id)
    record = summary.record
    assert record.origin is not None
    earlier = [
        run for run in earlier_runs(connection, record.origin) if run.started_at < record.started_at
    ]
    previous = read_forecasts(connection, earlier[-1]) if earlier else None
    shown = Shown.align(snapshot, read_forecasts(connection, record), previous)
    groups = attention(shown, summary.flags)
    data = chart_data(shown, must_have=[row.node for group in groups for row in group.rows])

    environment = Environment(
        loader=PackageLoader("rome.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(amount=amount, change=change, counted=counted)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    assets = files("rome.report")
    page = environment.get_template("report.html").render(
        record=record,
        source=Path(record.setting("data")).name,
        subject=record.setting("value") or "Values",
        frequency=snapshot.frequency,
        origin=snapshot.origin,
        horizon=record.setting("horizon"),
        headline=shown.headline(),
        previous=earlier[-1] if earlier else None,
        groups=groups,
        trust=trust(connection, summary, earlier),
        data=data,
        nodes=len(snapshot.nodes.row),
        style=Markup(assets.joinpath("report.css").read_text(encoding="utf-8")),
        script=Markup(assets.joinpath("report.js").read_text(encoding="utf-8")),
        plotly=Markup(get_plotlyjs()),
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.new")
    try:
        scratch.write_text(page, encoding="utf-8")
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
