"""`rome init`: proposing settings for a file, asking what it cannot prove, and writing them."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rome.cli.options import (
    ANSWERS,
    FILE_LAYOUT,
    READING,
    CommandLine,
    as_flags,
    with_flags,
)
from rome.cli.output import opened, refuse_overwriting, say
from rome.common.errors import InputError, listing
from rome.common.formatting import duration
from rome.settings import DEFAULT_CONFIG, DEFAULT_MODELS, with_sqlite_file
from rome.settings.file import toml_value

if TYPE_CHECKING:
    from rome.reading.propose.proposal import Proposal
    from rome.settings.schema import Settings

_LONGEST_FIRST_RUN = 120  # seconds; past this, `init` proposes the quickest model alone
_FLAGS = {
    **FILE_LAYOUT,
    **{name: READING[name] for name in ("freq", "duplicates", "drivers", "available")},
    **ANSWERS,
    "horizon": (int, "Periods to forecast. Default: by the frequency."),
}
# These have a place of their own in the template, where they are comments unless they are set.
_SUGGESTED = ("hierarchy", "freq", "horizon", "duplicates", "drivers", "available", "exclude")
_TEMPLATE = """\
# Settings for rome. Flags override them, and paths are relative to this file.
{source_settings}

# Columns of labels: a/b nests b in a, and * crosses. With none, the data are one series.
{hierarchy}

# The frequency that the dates follow. A coarser one sums the rows.
{freq}

{horizon}  # periods to forecast
{models}
# method = "guard-shrink"  # or "auto", to choose by the backtest
# backtest = 3  # past origins at which to measure accuracy
# workspace = "rome-workspace"

{duplicates}  # add rows that have the same keys and period
# gaps = "interpolate"  # a period without a row is otherwise zero
# ignore = [{{ from = "2020-03", to = "2020-05" }}]  # periods that the models must not learn from
# holidays = "US"  # a country, or a subdivision such as "DE-BY"
{drivers}  # columns, with their future in rows whose value is empty
{available}  # a column from 0 to 1: the share of each period on sale
# lifecycle = "lives.csv"  # launches, successors and ends
{exclude}  # labels to leave out
"""


@with_flags(_FLAGS)
def init(
    command_line: CommandLine,
    data: Annotated[
        str, typer.Argument(metavar="DATA", help="A file, a quoted glob or a database's URL.")
    ],
    force: Annotated[
        bool, typer.Option("--force", help="Replace an existing settings file.")
    ] = False,
) -> None:
    """Propose settings from a file, ask what it cannot prove, and write rome.toml."""
    from rome.cli.prompts import interview
    from rome.models.loading import QUICKEST
    from rome.reading.advice import Question
    from rome.reading.propose.proposal import propose
    from rome.runtime.estimates import first_run_seconds
    from rome.settings.database import PASSWORD_VARIABLE, Database, source_of
    from rome.settings.schema import validate_settings

    path = command_line.config or DEFAULT_CONFIG
    if path.exists() and not force:
        raise InputError(f"{path} exists already. Edit it, or replace it with --force.")
    source = source_of(data)
    refuse_overwriting(path, source)
    given = validate_settings({**command_line.flags, "data": data})
    in_a_terminal = sys.stdin.isatty() and sys.stdout.isatty()
    try:
        proposal = interview(given) if in_a_terminal else propose(given)
    except Question as question:
        again = " Add the flags of your answer to the command." * bool(question.answers)
        raise InputError(f"{question.worded(as_flags)}\nNothing was written.{again}") from None
    settings = proposal.settings
    seconds = first_run_seconds(proposal.reading.observations, settings)
    text = _settings_file(proposal, _from_folder(source, path.parent), seconds)
    with opened(path) as file:
        file.write(text)
    say(f"Wrote {path}.")
    say(f"  time       {', '.join(settings.time) or '(the column headings)'}")
    say(f"  value      {settings.value or '(the cells)'}")
    say(f"  frequency  {proposal.reading.observations.frequency.adjective}")
    say(f"  hierarchy  {settings.hierarchy or '(none: one series)'}")
    if settings.drivers:
        say(f"  drivers    {', '.join(settings.drivers)}")
    if settings.available:
        say(f"  available  {settings.available}")
    if seconds > _LONGEST_FIRST_RUN:
        wait = f"a first run with the default ones would take about {duration(seconds)}"
        say(f"  models     {QUICKEST.name} ({wait})")
    if isinstance(source, Database) and source.password:
        say(f"The password is not in {path}. Give it in the environment, as {PASSWORD_VARIABLE}.")
    if not in_a_terminal:  # where they have been shown already
        for note in proposal.notes:
            say(note)
        say(f"\n{proposal.reading.statement()}\n")
    if proposal.drivers:
        say(
            f"These could be `drivers`: {listing(proposal.drivers, 12)}. Each needs its future "
            f"values, in rows whose value is empty. See the comment in {path}."
        )
    if proposal.available:
        say(f"{proposal.available} could be `available`, the share of each period on sale.")
    say("Look it over, then try `rome check` and `rome run`.")


def _settings_file(proposal: "Proposal", data: str, seconds: float) -> str:
    """Write the text of rome.toml: the settings that were tried, and others as comments."""
    from rome.calendars.periods import UNITS

    settings, noun = proposal.settings, proposal.reading.observations.frequency.noun
    values = {"data": data, **_set_in(settings), "hierarchy": settings.hierarchy}
    values |= {"horizon": settings.horizon} | (
        {"freq": settings.freq or noun} if noun in UNITS else {}
    )
    examples = {
        "freq": "month",
        "duplicates": "sum",
        "drivers": proposal.drivers or ["price", "promo"],
        "available": proposal.available or "in_stock",
        "exclude": {"product": ["Subtotal"]},
    }
    lines = {name: f"# {name} = {toml_value(value)}" for name, value in examples.items()}
    lines |= {name: f"{name} = {toml_value(value)}" for name, value in values.items()}
    placed = {name: lines.pop(name) for name in _SUGGESTED}
    source_settings = "\n".join(lines.values())
    return _TEMPLATE.format(
        source_settings=source_settings, models=_models_setting(seconds), **placed
    )


def _set_in(settings: "Settings") -> dict[str, object]:
    """Return the settings of the source that are not at their defaults."""
    values = {
        name: value
        for name in (*_FLAGS, "layout")
        if (value := getattr(settings, name)) != type(settings).model_fields[name].default
    }
    if len(settings.time) == 1 and "," not in settings.time[0]:  # which would part a text in two
        values["time"] = settings.time[0]
    return values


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
