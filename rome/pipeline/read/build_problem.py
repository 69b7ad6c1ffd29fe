"""The last step of reading: from the series to the `Problem` that the pipeline solves."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from rome.common.errors import WARNING, InputError
from rome.common.wording import either, option
from rome.pipeline.fit.loading import load_models, seasonless_notes
from rome.pipeline.fit.temporal_aggregates import usable_blocks
from rome.pipeline.problem import Problem
from rome.pipeline.read.series.future_series import unplanned_notes
from rome.pipeline.read.side_inputs.exogenous import read_exogenous
from rome.pipeline.read.side_inputs.future_drivers import require_future
from rome.pipeline.read.side_inputs.ignored import read_spans
from rome.pipeline.read.side_inputs.lifecycle.lives import last_periods, read_lives
from rome.pipeline.read.side_inputs.overrides import read_overrides
from rome.pipeline.read.table.dates import periods_covered
from rome.series.lifecycle import Life
from rome.series.observations import Observations
from rome.series.repair import refuse_partial
from rome.series.snapshot import Snapshot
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
    origin = origin_of(settings, observations)
    notes, source = [*notes], frames.get("lifecycle", settings.lifecycle)
    lives = [] if source is None else read_lives(source, settings, observations, origin, notes)
    refuse_partial(_due_to_report(observations.until(origin), lives, settings))
    snapshot = Snapshot.at(observations, origin, settings.gaps, lives)
    notes += [*unplanned_notes(observations, lives), *snapshot.repaired.notes()]
    ignored = read_spans(settings, observations)
    for span in ignored:
        if not span.periods(snapshot.repaired.observations).any():
            start = snapshot.frequency.label(span.first)
            notes.append(f"The span from {start} in `ignore` is outside the history.")
    events = frames.get("events", settings.events)
    exogenous = read_exogenous(snapshot.repaired, settings, events, notes)
    if kind == "forecast":
        notes += require_future(observations, snapshot, exogenous.drivers, settings.horizon)
    if settings.temporal and not usable_blocks(
        snapshot.frequency, len(snapshot.past), settings.horizon
    ):
        notes.append(
            f"{WARNING}`temporal` has no effect: it needs a coarser period that fits in the "
            "horizon, and three years or six such periods of history."
        )
    notes += seasonless_notes(models, snapshot.frequency.season)
    source = frames.get("overrides", settings.overrides)
    overrides = [] if source is None else read_overrides(source, settings, snapshot, notes)
    return Problem(settings, snapshot, models, ignored, exogenous, overrides, notes)


def _due_to_report(known: Observations, lives: Sequence[Life], settings: Settings) -> Observations:
    """Leave out the series that lack a last value because they ended, or could not be sold."""
    excused = np.zeros(len(known.labels), dtype=bool)
    for series, period in last_periods(lives, known.end - 1).items():
        if period < known.end and series in known.row_of:
            excused[known.row_of[series]] = True
    if settings.available:
        excused |= known.driver(settings.available, 0)[:, -1] == 0
    return known.series(~excused) if excused.any() else known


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


def origin_of(settings: Settings, observations: Observations) -> int:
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
