"""The last step of reading: from the observations to the `Problem` that the pipeline solves.

`build_problem` takes the snapshot at the forecast origin, and checks the user's other inputs
against it. Whatever would stop a run is raised here, before any model is fitted, so that
`rome check` finds it too. What was repaired or assumed is added to the run's notes.
"""

from calendar import day_name
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from rome.calendars.week_years import THURSDAY
from rome.common.errors import WARNING, InputError, counted, either, listing, option
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.history.status.last_period import refuse_partial, unusual_last_values
from rome.inputs.exogenous import read_exogenous, require_future
from rome.inputs.ignored import read_spans
from rome.inputs.lifecycle.lives import last_periods, read_lives
from rome.inputs.overrides import read_overrides
from rome.models.fitting import usable_blocks
from rome.models.loading import load_models, seasonless_notes
from rome.problem import Problem
from rome.reading.series.future_series import unplanned_notes
from rome.reading.table.dates import periods_covered
from rome.series.observations import Observations
from rome.series.side_inputs import Life
from rome.settings.approximations import approximation_notes
from rome.settings.schema import Settings


def build_problem(
    observations: Observations,
    notes: list[str],
    settings: Settings,
    frames: Mapping[str, Any] = MappingProxyType({}),
    kind: str = "forecast",
) -> Problem:
    """Set the origin, repair the history, and load the models, exogenous inputs and overrides.

    Raises InputError for all that would stop a run of this `kind`. `frames` stand in for the files
    that the settings `overrides`, `events` and `lifecycle` would name.
    """
    models = load_models(settings)
    origin = _origin(settings, observations)
    notes, source = [*notes], frames.get("lifecycle", settings.lifecycle)
    lives = [] if source is None else read_lives(source, settings, observations, origin, notes)
    if not observations.are_orders:
        refuse_partial(_expected_at_origin(observations.until(origin), lives, settings))
    snapshot = Snapshot.at(observations, origin, settings.gaps, lives)
    notes += [*unplanned_notes(observations, lives), *repair_notes(snapshot)]
    ignored = read_spans(settings, observations)
    for span in ignored:
        if not span.periods(snapshot.observations).any():
            start = snapshot.frequency.label(span.first)
            notes.append(f"The span from {start} in `ignore` is outside the history.")
    events = frames.get("events", settings.events)
    exogenous = read_exogenous(snapshot, settings, events, notes)
    if kind == "forecast":
        notes += require_future(observations, snapshot, exogenous.drivers, settings.horizon)
    if settings.temporal and not usable_blocks(
        snapshot.frequency, len(snapshot.past), settings.horizon
    ):
        notes.append(
            f"{WARNING}`temporal` has no effect: it needs a coarser period that fits in the "
            "horizon, and three years or six such periods of history."
        )
    notes += approximation_notes(settings, len(snapshot.hierarchy), len(snapshot.past))
    notes += seasonless_notes(models, snapshot.frequency.season)
    source = frames.get("overrides", settings.overrides)
    overrides = [] if source is None else read_overrides(source, settings, snapshot, notes)
    return Problem(settings, snapshot, models, ignored, exogenous, overrides, notes)


def refuse_fragment(new: Observations, stored: Observations | None = None) -> None:
    """Raise for data that hold one period, or only the last few of those that are stored."""
    label, periods = new.frequency.label, new.values.shape[1]
    partial = stored and new.start > stored.start and 2 * periods < stored.values.shape[1]
    if partial or periods == 1:
        span = label(new.start) if periods == 1 else f"{label(new.start)} to {label(new.end)}"
        append = ", or use --append to add them to a workspace that has the earlier periods"
        raise InputError(
            f"The data hold only {span}. Give the whole history{either(command=append, python='')}."
        )


def repair_notes(snapshot: Snapshot) -> list[str]:
    """Describe the repairs to the user, in a sentence for each kind."""
    repairs = [
        (snapshot.has(Status.ZEROED), "Took {} without a row as zero; see `gaps`."),
        (snapshot.unknown, "Interpolated {} with an unknown value. They are not scored."),
    ]
    notes = [
        text.format(counted(int(cells.sum()), "period")) for cells, text in repairs if cells.any()
    ]
    if (closed := snapshot.has(Status.BLANK_WEEKDAY)).any():
        days = snapshot.observations.start + np.flatnonzero(closed.any(axis=0))
        weekdays = listing((day_name[k] for k in np.unique((days + THURSDAY) % 7)), 7)
        cells = counted(int(closed.sum()), "day")
        notes.append(f"Took {cells} without a value as closed, and zero: on {weekdays}.")
    for rows, text in (
        (snapshot.started[:, -1] & ~snapshot.started[:, 0], "Starting late, and zero before"),
        (snapshot.has(Status.AFTER_DATA, -1), "Ended, and forecast as zero"),
        (unusual_last_values(snapshot), "Last value far outside the history"),
    ):
        if rows.any():
            names = listing(map(snapshot.name, np.flatnonzero(rows).tolist()), 3)
            notes.append(f"{text}: {counted(int(rows.sum()), 'series')} ({names}).")
    return notes


def _origin(settings: Settings, observations: Observations) -> int:
    """Return the forecast origin: the last period that `origin` covers, or else of the data."""
    if settings.origin is None:
        return observations.end
    label = observations.frequency.label
    origin = periods_covered(settings.origin, observations.frequency, settings, option("origin"))[1]
    if not observations.start <= origin <= observations.end:
        raise InputError(
            f"{option('origin')} is {label(origin)}, but the data run from "
            f"{label(observations.start)} to {label(observations.end)}. "
            "Give a period in that range."
        )
    return origin


def _expected_at_origin(
    known: Observations, lives: Sequence[Life], settings: Settings
) -> Observations:
    """Leave out the series that lack a last value because they ended, or could not be sold."""
    exempt = np.zeros(len(known.labels), dtype=bool)
    for series, period in last_periods(lives, known.end - 1).items():
        if period < known.end and series in known.row_of:
            exempt[known.row_of[series]] = True
    if settings.available:
        exempt |= known.driver(settings.available, 0)[:, -1] == 0
    return known.series(~exempt) if exempt.any() else known
