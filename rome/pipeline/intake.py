"""Reading the input and checking it against the settings and the workspace. Nothing is stored."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from rome import limits
from rome.arrays import Floats
from rome.errors import InputError
from rome.hierarchy.formula import Formula
from rome.ingest.dates import parse_times
from rome.ingest.forecasts import read_overrides
from rome.ingest.frequency import infer_frequency
from rome.ingest.observations import Observations
from rome.ingest.repair import refuse_partial
from rome.ingest.series import formula_of, read_observations
from rome.ingest.sources import find_files
from rome.periods import Frequency
from rome.pipeline.snapshot import Snapshot
from rome.reconciliation.bounds import check_feasible
from rome.reconciliation.structural import lineage
from rome.settings import Settings
from rome.store.loads import latest_load, read_load, stored_hierarchy
from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Intake:
    observations: Observations  # all of the data, also past the origin
    snapshot: Snapshot
    overrides: Floats | None
    notes: list[str]


def take_in(settings: Settings) -> Intake:
    """Raises InputError for anything that would stop a run."""
    formula, workspace = formula_of(settings), Workspace(settings.workspace)
    stored = _stored(workspace, formula)
    observations, notes = _read(settings, stored.frequency if stored else None)
    observations = _joined(stored, observations, settings)
    origin = observations.end
    if settings.origin is not None:
        origin = _within(
            parse_period(settings.origin, observations.frequency, "--origin"), observations
        )
    refuse_partial(observations.until(origin))
    snapshot = Snapshot.at(observations, origin, settings.gaps)
    _check_methods(settings, snapshot)
    notes = [*notes, *snapshot.repaired.notes()]
    if settings.overrides is None:
        return Intake(observations, snapshot, None, notes)
    frequency = snapshot.frequency
    overrides = read_overrides(settings.overrides, settings, snapshot.nodes, frequency, origin)
    steps = [frequency.label(origin + 1 + h) for h in range(settings.horizon)]
    check_feasible(snapshot.hierarchy, snapshot.bounds(settings, overrides.values), steps)
    return Intake(observations, snapshot, overrides.values, notes + overrides.notes)


def parse_period(text: str, frequency: Frequency, name: str) -> int:
    """The last period of `frequency` that the text covers."""
    times = parse_times([text], None, None, lambda _: name)
    if times.unit != "day":
        spelled = infer_frequency(times.dates, times.unit)
        last_day = spelled.dates(spelled.periods(times.dates) + 1) - 1
        return int(frequency.periods(last_day)[0])
    return int(frequency.periods(times.dates)[0])


def _within(origin: int, observations: Observations) -> int:
    label = observations.frequency.label
    if not observations.start <= origin <= observations.end:
        raise InputError(
            f"--origin is {label(origin)}, but the data run from {label(observations.start)} to "
            f"{label(observations.end)}. Give a period in that range."
        )
    return origin


def _read(settings: Settings, expected: Frequency | None) -> tuple[Observations, list[str]]:
    """A command checks its input before it starts Prefect. The flow then need not read it again."""
    files = tuple(
        (path, s.st_mtime_ns, s.st_size)
        for path in find_files(settings.require_data())
        for s in [path.stat()]
    )
    return _read_once(settings.model_dump_json(exclude={"origin"}), expected, files)


@lru_cache(maxsize=1)
def _read_once(written: str, expected: Frequency | None, _: Any) -> tuple[Observations, list[str]]:
    settings = Settings.model_validate_json(written)
    return read_observations(settings.data, settings, expected)


def _stored(workspace: Workspace, formula: Formula) -> Observations | None:
    if not workspace.warehouse.exists():
        return None
    with open_warehouse(workspace) as connection:
        if not (hierarchy := stored_hierarchy(connection)):
            return None
        text, own, _ = hierarchy
        if own.levels != formula.levels or [*map(str.casefold, own.keys)] != [
            *map(str.casefold, formula.keys)
        ]:
            raise InputError(
                f'The workspace {workspace.root} holds the hierarchy "{text}", and a workspace '
                "holds one. Use that formula, or another --workspace."
            )
        return read_load(connection, latest_load(connection)[0])


def _joined(stored: Observations | None, new: Observations, settings: Settings) -> Observations:
    label, periods = new.frequency.label, new.values.shape[1]
    if stored and stored.frequency != new.frequency:
        raise InputError(
            f"The workspace holds {stored.frequency.adjective} data, and these "
            f"{new.frequency.adjective} "
            "periods do not match its own. Set --freq, or use another --workspace."
        )
    if stored and settings.append:
        if new.start > stored.end + 1 or new.end < stored.start - 1:
            raise InputError(
                f"The workspace holds {label(stored.start)} to {label(stored.end)}, and the file "
                f"starts in {label(new.start)}. Add the periods between them first."
            )
        return stored.updated(new)
    partial = stored and new.start > stored.start and 2 * periods < stored.values.shape[1]
    if partial or periods == 1:
        span = label(new.start) + f" to {label(new.end)}" * (periods > 1)
        raise InputError(
            f"The data hold only {span}. Give the whole history, or use --append to add them to a "
            "workspace that has the earlier periods."
        )
    return replace(new, formula=stored.formula) if stored else new


def _check_methods(settings: Settings, snapshot: Snapshot) -> None:
    """Refuse now what would otherwise fail after all the fitting."""
    n, periods = len(snapshot.hierarchy), len(snapshot.past)
    for method in (settings.method, *settings.compare):
        loss, _, design = method.partition("-")
        if design == "sample" and periods <= n:
            raise InputError(
                f"{method} is singular with {periods} periods for {n} series: `sample` needs more "
                f"periods than series. Use {loss}-shrink."
            )
        if design in ("sample", "shrink") and loss not in ("ls", "guard"):
            what = f"Series under {method}, which needs a dense matrix"
            limits.refuse_past(limits.MAX_DENSE_NODES, n, what, "Use guard-shrink.")
        if method == "middle-out":
            lineage(snapshot.hierarchy, settings.middle)
    cells = n * max(periods, settings.horizon)
    limits.refuse_past(
        limits.MAX_CELLS, cells, "Nodes times periods", "Use a shorter history or horizon."
    )
    if settings.paths:
        cells = len(snapshot.nodes.row) * settings.horizon * settings.paths
        limits.refuse_past(
            limits.MAX_CELLS, cells, "Nodes times steps times paths", "Keep fewer --paths."
        )
