"""The commands that look at the data before any run: `rome init` and `rome check`."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rome.cli.options import FILE_LAYOUT, ORIGIN, READING, CommandLine, DataArgument, with_flags
from rome.cli.output import opened, refuse_overwriting, say, write_csv
from rome.common.errors import WARNING, InputError, counted, listing
from rome.common.formatting import duration, printable
from rome.settings import DEFAULT_CONFIG, DEFAULT_MODELS, with_sqlite_file
from rome.settings.file import toml_value

if TYPE_CHECKING:
    from rome.problem import Problem

_LONGEST_FIRST_RUN = 120  # seconds; past this, `init` proposes the quickest model alone
_MOST_SUCCESSORS = 20  # lines that `check` proposes, which one screen holds
_PROPOSED_HORIZONS = {"day": 28, "week": 13, "quarter": 8, "half-year": 4, "year": 3}
_TEMPLATE = """\
# Settings for rome. Flags override them, and paths are relative to this file.
{source_settings}

# Columns of labels: a/b nests b in a, and * crosses. Proposed from which keys determine which.
hierarchy = {hierarchy}

# The frequency that the dates follow. A coarser one sums the rows.
{freq}

horizon = {horizon}  # periods to forecast
{models}
# method = "guard-shrink"  # or "auto", to choose by the backtest
# backtest = 3  # past origins at which to measure accuracy
# workspace = "rome-workspace"

{summing}duplicates = "sum"  # add rows that have the same keys and period
# gaps = "interpolate"  # a period without a row is otherwise zero
# ignore = [{{ from = "2020-03", to = "2020-05" }}]  # periods that the models must not learn from
# holidays = "US"  # a country, or a subdivision such as "DE-BY"
# drivers = ["price", "promo"]  # columns, with their future in rows whose value is empty
# available = "in_stock"  # a column from 0 to 1: the share of each period on sale
# lifecycle = "lives.csv"  # launches, successors and ends
# exclude = {{ product = ["Subtotal"] }}  # labels to leave out
"""


@with_flags(FILE_LAYOUT, {"freq": READING["freq"], "duplicates": READING["duplicates"]})
def init(
    command_line: CommandLine,
    data: Annotated[
        str, typer.Argument(metavar="DATA", help="A file, a quoted glob or a database's URL.")
    ],
    force: Annotated[
        bool, typer.Option("--force", help="Replace an existing settings file.")
    ] = False,
) -> None:
    """Propose settings from a file, and write rome.toml."""
    from rome.calendars.periods import UNITS
    from rome.models.loading import QUICKEST
    from rome.reading.propose.proposal import propose
    from rome.runtime.estimates import first_run_seconds
    from rome.settings.database import PASSWORD_VARIABLE, Database, source_of
    from rome.settings.schema import validate_settings

    path = command_line.config or DEFAULT_CONFIG
    if path.exists() and not force:
        raise InputError(f"{path} exists already. Edit it, or replace it with --force.")
    source = source_of(data)
    refuse_overwriting(path, source)
    proposal = propose(validate_settings({**command_line.flags, "data": data}))
    settings, reading = proposal.settings, proposal.reading
    frequency = reading.observations.frequency if reading else None
    seconds = first_run_seconds(reading.observations, settings) if reading else 0.0
    time = list(settings.time) if len(settings.time) > 1 else "".join(settings.time)
    values = {**command_line.flags, "time": time, "value": settings.value}
    values |= {"sheet": settings.sheet, "subtract": settings.subtract}
    lines = {"data": _from_folder(source, path.parent)} | {
        k: v for k, v in values.items() if v and k not in ("hierarchy", "freq", "duplicates")
    }
    unit = settings.freq or (frequency and frequency.noun)
    with opened(path) as file:
        file.write(
            _TEMPLATE.format(
                source_settings="\n".join(
                    f"{name} = {toml_value(value)}" for name, value in lines.items()
                ),
                hierarchy=toml_value(settings.hierarchy),
                summing="" if settings.duplicates == "sum" else "# ",
                freq=f"freq = {toml_value(unit)}" if unit in UNITS else '# freq = "month"',
                models=_models_setting(seconds),
                horizon=_PROPOSED_HORIZONS.get(str(unit), 12),
            )
        )
    say(f"Wrote {path}.")
    say(f"  time       {', '.join(settings.time) or '(the column headings)'}")
    others = (
        f" (other numbers: {listing(proposal.other_numbers)})" if proposal.other_numbers else ""
    )
    say(f"  value      {settings.value or '(the cells)'}{others}")
    say(f"  frequency  {frequency.adjective if frequency else 'not known yet'}")
    say(f"  hierarchy  {settings.hierarchy}")
    if seconds > _LONGEST_FIRST_RUN:
        wait = f"a first run with the default ones would take about {duration(seconds)}"
        say(f"  models     {QUICKEST.name} ({wait})")
    if isinstance(source, Database) and source.password:
        say(f"The password is not in {path}. Give it in the environment, as {PASSWORD_VARIABLE}.")
    for note in proposal.notes:
        say(note)
    if reading:
        say(f"\n{reading.statement()}\n")
    if proposal.problem:
        raise InputError(f"With these settings the data cannot be read yet.\n{proposal.problem}")
    say("Look it over, then try `rome check` and `rome run`.")


def _from_folder(source: object, folder: Path) -> str:
    """Write a source as a settings file in `folder` has to name it."""

    def moved(path: Path) -> Path:
        return path if path.is_absolute() else Path(os.path.relpath(path, folder))

    if isinstance(source, Path):
        return moved(source).as_posix()
    return with_sqlite_file(str(source), moved)


def _models_setting(seconds: float) -> str:
    """Write the lines that set `models`: to the quickest alone, if the default is too slow."""
    from rome.models.loading import QUICKEST

    default, quickest = toml_value(list(DEFAULT_MODELS)), toml_value([QUICKEST.name])
    if seconds <= _LONGEST_FIRST_RUN:
        return f"# models = {default}  # their mean is published; {QUICKEST.label} takes seconds"
    return (
        f"# This takes seconds. Without the next line, the mean of {default} is published,\n"
        f"# and the first run takes about {duration(seconds)}.\nmodels = {quickest}"
    )


@with_flags(READING, ORIGIN)
def check(
    command_line: CommandLine,
    data: DataArgument = None,
    clean: Annotated[
        Path | None, typer.Option(help="Write the tidy table to this CSV file; - for stdout.")
    ] = None,
) -> None:
    """Read and validate the data, and say what was understood."""
    from rome.runs.intake import Intake
    from rome.runtime.estimates import memory_shortage

    settings = command_line.settings(data=data)
    refuse_overwriting(clean, *settings.inputs)
    intake = Intake(settings)
    problem = intake.problem
    description = "\n".join(
        [_describe_input(problem), "", str(intake.statement), *_describe_successors(problem)]
    )
    if str(clean) == "-":
        print(printable(description), file=sys.stderr)
    else:
        say(description)
    if clean:
        keys, drivers = problem.snapshot.nodes.formula.keys, _clean_drivers(problem)
        names = [
            "period",
            *(f"{key}_key" if key in ("period", "value") else key for key in keys),
            "value",
            *drivers,
        ]
        with opened(clean) as file:
            write_csv(file, names, _tidy_rows(problem), for_spreadsheet=False)
    if shortage := memory_shortage(problem):  # flags of the run may yet mend it
        print(WARNING + shortage, file=sys.stderr)


def _describe_input(problem: "Problem") -> str:
    snapshot = problem.snapshot
    observed, frequency = snapshot.observations, snapshot.frequency
    levels = snapshot.nodes.level_rows
    width = max(map(len, levels))
    lines = [
        f"{counted(len(observed.labels), 'bottom series')}, {frequency.adjective}, from "
        f"{frequency.label(observed.start)} to {frequency.label(observed.end)} "
        f"({counted(len(snapshot.past), 'period')}, "
        f"{counted(int(observed.present.sum()), 'value')}).",
        f"{counted(len(snapshot.nodes.row), 'node')} ({len(snapshot.hierarchy):,} distinct) in "
        f"{len(levels)} levels:",
        *(f"  {name:<{width}}  {len(rows):>7,}" for name, rows in levels.items()),
    ]
    return "\n".join([*lines, *(problem.notes or ["Nothing needed repair."])])


def _describe_successors(problem: "Problem") -> list[str]:
    """List the likely successors, as lines that can be copied into a lifecycle file."""
    from rome.history.status.lives import likely_successors
    from rome.inputs.lifecycle.lives import successor_lines

    if not (successors := likely_successors(problem.snapshot)):
        return []
    observations = problem.snapshot.observations
    lines, left_out = successor_lines(successors, observations, _MOST_SUCCESSORS)
    if len(lines) == 1:
        return []
    more = f" These are the largest, with {left_out:,} more not shown." if left_out else ""
    return [
        "",
        f"Likely successors, which began as another series stopped: {len(successors):,}.{more}",
        "None is applied. Copy those that are right to the file that `lifecycle` names:",
        *lines,
    ]


def _clean_drivers(problem: "Problem") -> list[str]:
    return [*problem.exogenous.drivers, *filter(None, [problem.settings.available])]


def _tidy_rows(problem: "Problem") -> Iterator[list[object]]:
    """Yield the rows as read, by period and then keys. An unknown value is empty."""
    import numpy as np

    snapshot, names = problem.snapshot, _clean_drivers(problem)
    observed, future_steps = snapshot.observations, problem.settings.horizon if names else 0
    values = np.pad(observed.values, [(0, 0), (0, future_steps)], constant_values=np.nan)
    numbers = np.array([values, *(observed.driver(name, future_steps) for name in names)])
    has_row = np.count_nonzero(~np.isnan(numbers), axis=0) > 0
    has_row[:, : len(problem.snapshot.past)] = observed.present & snapshot.reporting
    labels = observed.labels.tolist()
    for column in range(has_row.shape[1]):
        period = observed.frequency.date(observed.start + column).isoformat()
        for series in has_row[:, column].nonzero()[0]:
            cells = numbers[:, series, column].tolist()
            yield [period, *labels[series], *(cell if cell == cell else None for cell in cells)]
