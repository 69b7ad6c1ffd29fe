"""From the series as read to the core's problem: the origin, the repairs and the overrides."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from rome.common.errors import WARNING, InputError
from rome.common.wording import either, option
from rome.core.problem import Problem
from rome.core.snapshot import Snapshot
from rome.core.temporal import usable_blocks
from rome.ingest.dates import periods_covered
from rome.ingest.ignored import read_spans
from rome.ingest.influences import read_influences, require_future
from rome.ingest.overrides import read_overrides
from rome.series.observations import Observations
from rome.series.repair import refuse_partial
from rome.settings.schema import Settings


def pose(
    observations: Observations,
    notes: list[str],
    settings: Settings,
    frames: Mapping[str, Any] = MappingProxyType({}),
    kind: str = "forecast",
) -> Problem:
    """Raises InputError for all that would stop a run of this kind.

    `frames` stand in for the files that the settings `overrides` and `events` would name.
    """
    overrides = frames.get("overrides", settings.overrides)
    origin = origin_of(settings, observations)
    refuse_partial(observations.until(origin))
    snapshot = Snapshot.at(observations, origin, settings.gaps)
    notes = [*notes, *snapshot.repaired.notes()]
    ignored = read_spans(settings, observations)
    for span in ignored:
        if not span.periods(snapshot.repaired.observations).any():
            start = snapshot.frequency.label(span.first)
            notes.append(f"The span from {start} in `ignore` is outside the history.")
    events = frames.get("events", settings.events)
    influences = read_influences(snapshot.repaired, settings, events, notes)
    if kind == "forecast":
        require_future(observations, snapshot.repaired, influences.drivers, settings.horizon)
    if settings.temporal and not usable_blocks(
        snapshot.frequency, len(snapshot.past), settings.horizon
    ):
        notes.append(
            f"{WARNING}`temporal` has no effect: it needs a coarser period that fits in the "
            "horizon, and three years or six such periods of history."
        )
    if overrides is None:
        return Problem(settings, snapshot, ignored, influences, None, notes)
    pinned = read_overrides(overrides, settings, snapshot)
    return Problem(
        settings, snapshot, ignored, influences, pinned.values, notes + pinned.notes, pinned.pins
    )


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
