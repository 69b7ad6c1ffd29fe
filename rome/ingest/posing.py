"""From the series as read to the core's problem: the origin, the repairs and the overrides."""

from typing import Any

from rome.calendars.inference import infer_frequency
from rome.calendars.periods import Frequency
from rome.common.errors import InputError
from rome.common.wording import either, option
from rome.core.problem import Problem
from rome.core.snapshot import Snapshot
from rome.ingest.dates import parse_times
from rome.ingest.forecasts import read_overrides
from rome.series.observations import Observations
from rome.series.repair import refuse_partial
from rome.settings.schema import Settings


def pose(
    observations: Observations, notes: list[str], settings: Settings, overrides: Any
) -> Problem:
    """`overrides` is a path, a frame or None. Raises InputError for all that would stop a run."""
    origin = origin_of(settings, observations)
    refuse_partial(observations.until(origin))
    snapshot = Snapshot.at(observations, origin, settings.gaps)
    notes = [*notes, *snapshot.repaired.notes()]
    if overrides is None:
        return Problem(settings, snapshot, None, notes)
    pinned = read_overrides(overrides, settings, snapshot.nodes, snapshot.frequency, origin)
    return Problem(settings, snapshot, pinned.values, notes + pinned.notes)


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
    origin = parse_period(settings.origin, observations.frequency, option("origin"))
    if not observations.start <= origin <= observations.end:
        raise InputError(
            f"{option('origin')} is {label(origin)}, but the data run from "
            f"{label(observations.start)} to {label(observations.end)}. "
            "Give a period in that range."
        )
    return origin


def parse_period(text: str, frequency: Frequency, name: str) -> int:
    """The last period of `frequency` that the text covers."""
    times = parse_times([text], None, None, lambda _: name)
    if times.unit != "day":
        spelled = infer_frequency(times.dates, times.unit)
        last_day = spelled.dates(spelled.periods(times.dates) + 1) - 1
        return int(frequency.periods(last_day)[0])
    return int(frequency.periods(times.dates)[0])
