"""The flags that override settings, declared once for all commands."""

import shlex
import tomllib
from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from rome.common.errors import InputError, option
from rome.settings import DEFAULT_MODELS, DEFAULT_WORKSPACE
from rome.settings.file import load_settings, read_config, toml_value

if TYPE_CHECKING:
    from rome.settings.schema import Settings

Flags = dict[str, tuple[type, str]]  # by setting: the flag's type, and its help

FILE_LAYOUT: Flags = {
    "time": (str, "The column of dates; or year,month columns."),
    "value": (str, "The column of numbers."),
    "hierarchy": (str, 'Key columns: / nests and * crosses, as in "state/region * product".'),
    "date_format": (str, "How dates are written, such as %d/%m/%Y."),
    "decimal": (str, "The decimal mark: . or ,"),
    "year_start": (int, "The first month of the fiscal year, such as 7 for July."),
    "encoding": (str, "The text encoding, such as cp1252."),
    "first_period": (str, "With --freq, the date of the first of periods that are only numbered."),
    "dated_by": (str, "Whether a period's date is its first or its last day: start or end."),
    "sheet": (str, 'The sheet of a workbook, or a pattern such as "*" for those to stack.'),
    "table": (str, "A table or a query, in a database or a DuckDB file."),
}
# The settings that answer a question about the data. `rome init` takes them, and writes them down.
ANSWERS: Flags = {
    "exclude": (str, """Labels to leave out, as in rome.toml: '{ region = ["World"] }'."""),
    "subtract": (str, """Labels that count negatively: '{ type = ["Costs"] }', or '{}'."""),
    "totals": (str, "Series that are sums of others: drop or keep."),
    "similar_labels": (str, "Spellings such as North and NORTH: merge or keep."),
    "unknown": (str, """Marks for a value that is not known: '["secret"]'."""),
    "timezone": (str, "The zone in which timestamps fall on their day, such as Europe/Paris."),
    "delimiter": (str, "The character between the cells of a text file."),
}
_IN_TOML = ("exclude", "subtract", "unknown")  # flags whose values are tables or lists
WORKSPACE: Flags = {"workspace": (Path, f"The folder of results. Default: {DEFAULT_WORKSPACE}.")}
READING: Flags = {
    **FILE_LAYOUT,
    "freq": (str, "day, week, month, quarter or year. Finer rows are summed."),
    "aggregate": (str, "How periods make a quarter or a year: sum, mean or last."),
    "duplicates": (str, "Rows with the same keys and period: error or sum."),
    "gaps": (str, "Periods without a row: zero, interpolate or error."),
    "drivers": (str, "Columns that move the values, such as price,promo; also for the future."),
    "holidays": (str, "A country or subdivision, as US or DE-BY; a key of those; or US/KEY."),
    "events": (Path, "A file of your own dated events, past and future."),
    "lifecycle": (Path, "A file of launches, successors and ends."),
    "available": (str, "A column from 0 to 1: the share of each period that a series was on sale."),
    "append": (bool, "Add these periods to the workspace's history."),
    **WORKSPACE,
}
ORIGIN: Flags = {"origin": (str, "The last period to use, such as 2024-06.")}
METHOD: Flags = {
    "method": (str, "How to reconcile. Default: guard-shrink."),
    "nonnegative": (bool, "Keep forecasts at zero or above."),
}
FORECASTING: Flags = {
    "horizon": (int, "Periods to forecast. Default: 12."),
    "models": (
        str,
        f"Base models, by name or as module:name. Default: {','.join(DEFAULT_MODELS)}.",
    ),
    "detect": (bool, "Find abnormal history, and keep the models from learning it. Default: on."),
    **METHOD,
    "temporal": (bool, "Also forecast quarters and years, and reconcile across time."),
    "overrides": (Path, "A file of forecasts, budgets or changes, with notes."),
    "backtest": (int, "Rolling origins to score; 0 for none. Default: 3."),
    "compare": (str, "Rival methods in the backtest, with commas between."),
    "paths": (int, "Sample paths to publish, for intervals of sums."),
    "jobs": (int, "Fitting processes. Default: one a core."),
    "dask": (str, "The address of a Dask scheduler to forecast on."),
}

DataArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="[DATA]",
        help="A file, a quoted glob or a database's URL. Default: `data` in rome.toml.",
    ),
]


class CommandLine(NamedTuple):
    """The settings file and the flags of a command line."""

    config: Path | None
    flags: dict[str, Any]

    def settings(self, **more: Any) -> "Settings":
        """Load the settings file, overridden by the flags and then by `more`."""
        return load_settings(self.config, {**self.flags, **more})

    def workspace(self) -> Path:
        """Return the workspace's absolute path, without the cost of loading the settings model."""
        named = self.flags.get("workspace") or read_config(self.config).get("workspace")
        return Path(str(named or DEFAULT_WORKSPACE)).absolute()


def with_flags(*groups: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command `--config` and these flags, gathered in its first argument."""
    flags: Flags = {name: flag for group in groups for name, flag in group.items()}
    declared = flags | {"config": (Path, "The settings file. Default: rome.toml.")}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def gathering(**values: Any) -> None:
            flags_set = {name: value for name in flags if (value := values.pop(name)) is not None}
            flags_set |= {n: _from_toml(n, flags_set[n]) for n in _IN_TOML if n in flags_set}
            command(CommandLine(values.pop("config"), flags_set), **values)

        added = [
            Parameter(
                name,
                Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, typer.Option(help=text, show_default=False)],
            )
            for name, (kind, text) in declared.items()
        ]
        command_parameters = list(signature(command).parameters.values())[1:]
        gathering.__signature__ = signature(command).replace(parameters=command_parameters + added)  # type: ignore[attr-defined]
        gathering.__annotations__ = {
            parameter.name: parameter.annotation for parameter in command_parameters + added
        }
        return gathering

    return decorate


def as_flags(change: Mapping[str, Any]) -> str:
    """Spell a change to the settings as flags, quoted for a shell."""

    def text(name: str, value: Any) -> str:
        if name in _IN_TOML:
            return toml_value(value)
        return ",".join(value) if isinstance(value, tuple | list) else str(value)

    return " ".join(f"{option(k)} {shlex.quote(text(k, value))}" for k, value in change.items())


def _from_toml(name: str, text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        raise InputError(f"{option(name)} cannot be {text!r}. {ANSWERS[name][1]}") from None
