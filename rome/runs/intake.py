"""Reading the input and checking it against the settings and the workspace. Nothing is stored."""

from dataclasses import replace

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.errors import InputError
from rome.hierarchy.formula import parse_formula
from rome.inputs.assembly import build_problem, refuse_fragment
from rome.reading.series.future_series import without_empty_series
from rome.reading.series.history import read_series
from rome.reading.series.order_lines import with_quiet_end
from rome.reading.series.reading import Reading
from rome.series.observations import Observations
from rome.series.statement import Statement
from rome.settings.schema import Settings
from rome.store.loads import latest_load, read_load, stored_hierarchy
from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace

_FROM_THE_COLUMNS = ("hierarchy", "time", "value")  # settings whose defaults reading fills in


class Intake:
    """A run's input: the source as read, joined to the workspace's history, and checked.

    It has slots and is no dataclass, so that Prefect neither searches nor serialises its arrays.
    """

    __slots__ = ("as_read", "kind", "observations", "problem", "stored_digest")

    def __init__(
        self, settings: Settings, earlier: "Intake | None" = None, kind: str = "forecast"
    ) -> None:
        """Read and check the input, raising InputError for all that would stop this kind of run.

        An `earlier` intake of the same source saves reading it again.
        """
        workspace = Workspace(settings.workspace)
        hierarchy, stored = _stored(workspace)
        if stored and settings.hierarchy is not None:
            _require_same(hierarchy, settings, workspace)
        self.as_read: Reading = (
            earlier.as_read if earlier else read_series(settings.require_data(), settings, stored)
        )
        columns = {name: getattr(self.as_read.settings, name) for name in _FROM_THE_COLUMNS}
        settings = settings.model_copy(update=columns)
        if stored:
            _require_same(hierarchy, settings, workspace)
        new, notes = self.as_read.observations, self.as_read.notes
        self.stored_digest = stored.digest if stored else ""
        joined = _joined(stored, new, settings)
        self.observations = without_empty_series(joined)  # also past the origin
        self.kind = kind
        self.problem = build_problem(joined, notes, settings, kind=kind)

    @property
    def statement(self) -> Statement:
        """The account of the source's numbers, as far as the run's origin."""
        problem = self.problem
        return self.as_read.statement(problem.snapshot.origin, appended=problem.settings.append)


def _stored(workspace: Workspace) -> tuple[str, Observations | None]:
    """Read the workspace's formula and its latest load, if it has any."""
    if workspace.warehouse.exists():
        with open_warehouse(workspace) as connection:
            if hierarchy := stored_hierarchy(connection):
                return hierarchy[0], read_load(connection, latest_load(connection)[0])
    return "", None


def _require_same(hierarchy: str, settings: Settings, workspace: Workspace) -> None:
    """Raise unless the settings name the workspace's hierarchy."""
    held, given = parse_formula(hierarchy), parse_formula(settings.hierarchy)
    same_keys = [*map(str.casefold, held.keys)] == [*map(str.casefold, given.keys)]
    if held.levels != given.levels or not same_keys:
        raise InputError(
            f'The workspace {workspace.root} holds the hierarchy "{hierarchy}", and a workspace '
            "holds one. Use that formula, or another --workspace."
        )


def _joined(stored: Observations | None, new: Observations, settings: Settings) -> Observations:
    """Return the run's history: the new data alone, or with `append` the stored data updated."""
    label = new.frequency.label
    if stored and stored.frequency != new.frequency:
        stored = _recalendared(stored, new.frequency)
    if stored and settings.append:
        stored = with_quiet_end(stored, new)
        if new.start > stored.end + 1 or new.end < stored.start - 1:
            raise InputError(
                f"The workspace holds {label(stored.start)} to {label(stored.end)}, and the file "
                f"starts in {label(new.start)}. Add the periods between them first."
            )
        return stored.updated(new)
    refuse_fragment(new, stored)
    return replace(new, formula=stored.formula) if stored else new


def _recalendared(stored: Observations, frequency: Frequency) -> Observations:
    """Put the stored periods under another calendar, as when a 53rd week first shows."""
    dates = stored.frequency.dates(np.arange(stored.start, stored.end + 1))
    periods = frequency.periods(dates)
    may_move = frequency.week_years or frequency.dated_by != stored.frequency.dated_by
    same = may_move or np.array_equal(frequency.dates(periods), dates)
    if not same or frequency.per_year != stored.frequency.per_year or np.any(np.diff(periods) != 1):
        raise InputError(
            f"The workspace holds {stored.frequency.noun}s from {dates[0]}, and these "
            f"{frequency.noun}s do not match its own. Set --freq or --year-start, or use another "
            "--workspace."
        )
    return replace(stored, frequency=frequency, start=int(periods[0]))
