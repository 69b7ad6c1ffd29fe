"""`rome.forecast`: the pipeline's numbers from a frame, with no workspace and no server."""

import os
from inspect import Parameter, Signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rome.common.errors import InputError, listing, python_terms
from rome.inputs.assembly import build_problem, refuse_fragment
from rome.models.workers import MemoryCache
from rome.pipeline import run_pipeline
from rome.reading.series.history import read_series
from rome.runtime.estimates import refuse_too_large
from rome.runtime.executors import open_executor
from rome.runtime.progress import TerminalMonitor
from rome.settings.schema import Settings, validate_settings

if TYPE_CHECKING:
    from rome.api.result import Result

_FOR_A_WORKSPACE = (
    *("workspace", "experiment", "publish", "publish_schema"),
    *("lag", "retries", "retry_seconds"),
)


def forecast(data: Any, **settings: Any) -> "Result":
    """Forecast every node of a hierarchy, so that the forecasts add up.

    The numbers are those that `rome run` publishes. No server starts, and nothing is written.

    Args:
        data: a pandas or polars frame, the path of a file, or a database's URL.
        **settings: those of rome.toml, with the same defaults; no rome.toml is read. Most calls
            give `time`, `value` and `hierarchy`; a frame of `ds`, `y` and perhaps `unique_id` needs
            none. `overrides`, `events` and `lifecycle` may be frames too, and `models` may hold
            objects: your own `Model`, or one of statsforecast's.

    Returns:
        The relations as pandas frames (`forecasts`, `accuracy`, `flags` and others), `notes` on
        what was done to the data, and `plot`.

    Raises:
        InputError: for bad data or settings, or a doubt that a setting must answer, before any
            fitting; or for a model that misbehaves.

    >>> import pandas as pd
    >>> years = [2021, 2022, 2023, 2024]
    >>> sales = pd.DataFrame({"year": years * 2, "shop": [*"aaaabbbb"], "units": [3] * 4 + [5] * 4})
    >>> result = forecast(sales, time="year", value="units", hierarchy="shop", horizon=1)
    >>> result.forecasts.forecast.round(6).tolist()
    [8.0, 3.0, 5.0]
    """
    # These load DuckDB, which those who only reconcile arrays do without.
    from rome.api.result import Result
    from rome.store.runs import new_record

    given = {name: value for name, value in settings.items() if value is not None} | {"data": data}
    frames: dict[str, Any] = {
        name: given.pop(name)
        for name in ("data", "overrides", "events", "lifecycle")
        if name in given and not isinstance(given[name], str | os.PathLike)
    }
    with python_terms():
        checked = validate_settings(given).with_model_folders(Path())
        if checked.append:
            raise InputError(
                "`append` adds to a workspace, and rome.forecast has none. Give the whole history."
            )
        reading = read_series(frames.get("data", checked.data), checked)
        observations, notes, checked = reading.observations, reading.notes, reading.settings
        refuse_fragment(observations)
        if idle := [f"`{name}`" for name in _FOR_A_WORKSPACE if name in given]:
            notes.append(f"Without effect, since nothing is stored or scheduled: {listing(idle)}.")
        problem = build_problem(observations, notes, checked, frames)
        refuse_too_large(problem)
        record = new_record(checked, "forecast").of(problem)
        with open_executor(problem, MemoryCache(), TerminalMonitor(checked)) as executor:
            backtest, final = run_pipeline(problem, executor)
        assert final is not None
        return Result(record, problem, backtest, final, reading.statement(problem.snapshot.origin))


# So that `help` and a notebook's completion show each setting, with its default.
forecast.__signature__ = Signature(  # type: ignore[attr-defined]
    [Parameter("data", Parameter.POSITIONAL_OR_KEYWORD)]
    + [
        Parameter(name, Parameter.KEYWORD_ONLY, default=field.default)
        for name, field in Settings.model_fields.items()
        if name not in ("data", "append", *_FOR_A_WORKSPACE)
    ]
)
