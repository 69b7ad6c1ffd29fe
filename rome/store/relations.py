"""The published relations: built from the warehouse by sql/views, and held to sql/checks."""

from collections.abc import Sequence
from string import Template

import numpy as np
import pyarrow as pa

from rome.common.duck import Connection, first_row, identifier
from rome.common.errors import RunError, option
from rome.hierarchy.columns import key_columns
from rome.hierarchy.formula import Formula
from rome.history.snapshot import Snapshot
from rome.store.results import node_rows
from rome.store.runs import latest_run
from rome.store.tables import lists_of
from rome.store.warehouse import sql_files

# A relation may read those before it.
RELATIONS = (
    "runs",
    "forecast_history",
    "forecasts",
    "actuals",
    "accuracy",
    "flags",
    "paths",
    "models",
    "effects",
    "outlook",
    "overrides",
    "status",
    "statement",
    "components",
)
_OVER_COMPACT = "components"  # a view of the tables in sql/compact; the others are tables
_ACTUALS_AT_ONCE = 10_000_000
_ACTUALS_A_THREAD = 500_000  # each batch goes to one of DuckDB's threads


def build_relations(connection: Connection, snapshot: Snapshot, names: Sequence[str]) -> None:
    """Make the named tables in the attached database `published`, with `snapshot`'s actuals."""
    latest = latest_run(connection)
    connection.execute("SET VARIABLE latest_run = ?::VARCHAR", [latest.run_id if latest else None])
    formula, views = snapshot.nodes.formula, sql_files("views")
    fragments = _fragments(connection, formula)
    for name in names:
        if name == "actuals":
            _build_actuals(connection, snapshot, views[name])
        elif name == _OVER_COMPACT:
            _build_compact(connection, formula, fragments)
            connection.execute(f"CREATE VIEW published.{name} AS {views[name]}")
        else:
            query = _with_keys(connection, views[name], formula, fragments)
            connection.execute(f"CREATE TABLE published.{name} AS {query}")


def run_checks(connection: Connection, formula: Formula, run_id: str, rows: int) -> None:
    """Raise unless the run has `rows` forecasts, all finite, coherent and explained."""
    fragments = _fragments(connection, formula)
    connection.execute("SET VARIABLE new_run = ?", [run_id])
    connection.execute("SET VARIABLE expected_rows = ?", [rows])
    for name, query in sql_files("checks").items():
        if row := first_row(connection, Template(query).substitute(fragments)):
            violation = ", ".join(map(str, row))
            raise RunError(
                f"The forecasts failed the check `{name}` ({violation}), so nothing was published. "
                f"Try another {option('method')}, and report this as a bug."
            )


def _build_actuals(connection: Connection, snapshot: Snapshot, template: str) -> None:
    """Write the actuals some nodes at a time, to spare memory. DuckDB keeps their order."""
    connection.execute("SET VARIABLE past = ?::DATE[]", [snapshot.past.tolist()])
    # A node whose series are all planned has no history, not a history of zeros.
    has_history = snapshot.hierarchy.any_in(snapshot.started[:, -1])
    nodes, rows = np.flatnonzero(has_history[snapshot.nodes.row]), node_rows(snapshot.nodes)
    statement, periods = "CREATE TABLE published.actuals AS", len(snapshot.past)
    for some in np.array_split(nodes, len(nodes) * periods // _ACTUALS_AT_ONCE + 1):
        actuals = lists_of(snapshot.actuals_at(snapshot.nodes.row[some]))
        batches = (
            rows.take(some)
            .append_column("actuals", actuals)
            .to_batches(_ACTUALS_A_THREAD // periods)
        )
        connection.register("node_actuals", pa.Table.from_batches(batches))
        query = _with_keys(connection, template, snapshot.nodes.formula, {})
        connection.execute(f"{statement} {query}")
        statement = "INSERT INTO published.actuals"
    connection.unregister("node_actuals")


def _build_compact(connection: Connection, formula: Formula, fragments: dict[str, str]) -> None:
    connection.execute("CREATE SCHEMA published.compact")
    for name, template in sql_files("compact").items():
        query = _with_keys(connection, template, formula, fragments)
        connection.execute(f"CREATE TABLE published.compact.{name} AS {query}")


def _with_keys(
    connection: Connection, template: str, formula: Formula, fragments: dict[str, str]
) -> str:
    """Fill in a relation's query, with the keys named apart from the query's other columns.

    Each key brings its own comma, since a single series has none.
    """
    without_keys = Template(template).substitute(fragments, key_columns="")
    names = key_columns(formula.keys, connection.sql(without_keys).columns)
    keys = (f"nodes.labels[{k}] AS {identifier(name)}," for k, name in enumerate(names, start=1))
    return Template(template).substitute(fragments, key_columns=" ".join(keys))


def _fragments(connection: Connection, formula: Formula) -> dict[str, str]:
    """Return the parts of the queries in sql/ that depend on the hierarchy and the intervals."""
    used = connection.execute("SELECT DISTINCT unnest(interval_levels) FROM runs").fetchall()
    labels = [f"labels[{k + 1}]" for k in range(len(formula.keys))]
    return {
        "labels": ", ".join(labels),
        "grouping_sets": ", ".join(
            f"({', '.join(labels[k] for k in level)})" for level in formula.levels
        ),
        "interval_columns": ", ".join(
            f"{side}[list_position(runs.interval_levels, {level})] AS {prefix}_{level}"
            for (level,) in sorted(used)
            for side, prefix in (("lower", "lo"), ("upper", "hi"))
        ),
    }
