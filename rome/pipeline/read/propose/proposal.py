"""Proposing settings for a file, and trying them out on it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rome.common.errors import InputError, counted, listing
from rome.hierarchy.formula import write_formula
from rome.hierarchy.nodes import group_by
from rome.pipeline.read.build_problem import build_problem, refuse_fragment
from rome.pipeline.read.propose.columns import read_columns
from rome.pipeline.read.propose.keys import KeyCandidates, series_keys
from rome.pipeline.read.propose.nesting import chains_of
from rome.pipeline.read.propose.orders import as_orders
from rome.pipeline.read.series.history import Reading, read_series
from rome.settings.schema import Settings

# Repeated rows are adjustments if the others come to at most this share of the largest. Rows of a
# like size may be copies or revisions.
_ADJUSTMENT = 0.5


@dataclass(frozen=True, eq=False)
class Proposal:
    """The settings proposed for a file, and what came of reading it with them."""

    settings: Settings
    other_numbers: tuple[str, ...]
    notes: list[str]
    reading: Reading | None = None
    problem: str | None = None  # the error that would stop a run with these settings


def propose(given: Settings) -> Proposal:
    """Propose settings for the data that `given` names, keeping those that it sets."""
    columns = read_columns(given)
    candidates = KeyCandidates(columns, given)
    keys = series_keys(candidates) if candidates.codes else []
    proposed: dict[str, Any] = {"time": columns.time, "value": columns.value}
    notes = []
    if orders := as_orders(candidates, keys, given):
        chains, proposed = orders.chains, proposed | {"freq": orders.freq, "duplicates": "sum"}
        notes.append("The rows look like order lines, and are summed to the keys of the hierarchy.")
    else:
        chains = (
            chains_of({key: columns.others[key] for key in keys}, columns.paths) if keys else []
        )
        if not given.hierarchy and (count := _adjustments(candidates, keys, given)):
            proposed["duplicates"] = "sum"
            notes.append(
                f"Took {counted(count, 'small row')} with the keys and period of another as an "
                'adjustment, and set duplicates = "sum". If not, remove the setting and the row.'
            )
    if not chains and not given.hierarchy:
        raise InputError(
            f"{columns.name} has no column of labels among {listing(columns.others)}. A "
            "hierarchy needs at least one, such as a region or a product."
        )
    if "duplicates" in given.model_fields_set:
        proposed["duplicates"] = given.duplicates
    proposed["hierarchy"] = given.hierarchy or write_formula(chains)
    used = {columns.value, *(key for chain in chains for key in chain)}
    numbers = tuple(name for name in columns.numeric if name not in used)
    flat = _tried(Proposal(given.model_copy(update=proposed), numbers, notes))
    if given.hierarchy or not flat.reading or not flat.reading.depths:
        return flat
    depths = flat.reading.depths
    deeper = [
        [n for key in chain for n in (*(f"{key}_{k + 1}" for k in range(depths.get(key, 0))), key)]
        for chain in chains
    ]
    settings = flat.settings.model_copy(update={"hierarchy": write_formula(deeper)})
    tree = _tried(
        Proposal(
            settings,
            numbers,
            [*notes, "The hierarchy takes its upper levels from the sums among the rows."],
        )
    )
    return flat if tree.problem and not flat.problem else tree


def _tried(proposal: Proposal) -> Proposal:
    """Return the proposal with what `rome check` would find in a new workspace."""
    settings, reading = proposal.settings, None
    try:
        reading = read_series(settings.data, settings)
        refuse_fragment(reading.observations)
        notes = build_problem(reading.observations, reading.notes, settings).notes
    except InputError as error:
        return replace(proposal, reading=reading, problem=str(error))
    return replace(proposal, reading=reading, notes=[*proposal.notes, *notes])


def _adjustments(candidates: KeyCandidates, keys: list[str], settings: Settings) -> int:
    """Count the repeated rows if all are small enough to be adjustments, or else return 0."""
    columns = candidates.columns
    if not columns.value or not (repeats := candidates.repeats(keys)):
        return 0
    try:
        sizes = candidates.sizes(settings)
    except InputError:
        return 0  # reading the table will say where
    cell = group_by(
        [*candidates.time_codes, *(candidates.codes[key] for key in keys)], candidates.size
    )
    largest = np.zeros(cell.max() + 1)
    np.maximum.at(largest, cell, sizes)
    return repeats if np.all(np.bincount(cell, sizes) <= (1 + _ADJUSTMENT) * largest) else 0
