"""`rome check`: reading the data before any run, and saying what was understood."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rome.cli.options import ORIGIN, READING, CommandLine, DataArgument, with_flags
from rome.cli.output import opened, refuse_overwriting, say, write_csv
from rome.common.errors import WARNING, counted
from rome.common.formatting import printable

if TYPE_CHECKING:
    from rome.problem import Problem

_MOST_SUCCESSORS = 20  # lines that `check` proposes, which one screen holds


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
