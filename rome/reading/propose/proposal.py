"""Proposing settings for a file, and trying them out on it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rome.common.errors import InputError, counted, listing
from rome.hierarchy.formula import write_formula
from rome.hierarchy.nodes import group_by
from rome.inputs.assembly import build_problem, refuse_fragment
from rome.reading.advice import AmbiguousInputError, with_trials
from rome.reading.grid.cells import SHEET
from rome.reading.propose.columns import read_columns
from rome.reading.propose.few_keys import MOST_LEVELS, few_keys
from rome.reading.propose.keys import KeyCandidates, series_keys
from rome.reading.propose.nesting import chains_of, count_levels
from rome.reading.propose.orders import as_orders, repeat_regularly
from rome.reading.series.history import read_series
from rome.reading.series.reading import Reading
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
    try:
        return _propose(given)
    except AmbiguousInputError as error:
        if (stacking := {"sheet": "*"}) in error.options:
            with suppress(InputError):  # sheets that only follow each other in time are one table
                stacked = _propose(given.model_copy(update=stacking))
                if stacked.reading and SHEET not in stacked.reading.observations.formula.keys:
                    return stacked
        raise with_trials(error, lambda s: _reading(s).outcome, given) from None


def _reading(given: Settings) -> Reading:
    proposal = _propose(given)
    if proposal.reading is None:
        raise InputError(proposal.problem)
    return proposal.reading


def _propose(given: Settings) -> Proposal:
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
    proposal = Proposal(given.model_copy(update=proposed), numbers, notes)
    if given.hierarchy:
        return _tried(proposal)
    if count_levels(chains) > MOST_LEVELS:
        return _with_fewer_levels(proposal, candidates, [key for chain in chains for key in chain])
    return _with_levels_of_sums(_tried(proposal), notes, chains)


def _with_fewer_levels(proposal: Proposal, candidates: KeyCandidates, keys: list[str]) -> Proposal:
    """Sum over all but a few keys, if that keeps the total. Otherwise nest them all."""
    in_one_chain = write_formula([sorted(keys, key=lambda key: candidates.series([key]))])
    nested = _tried(
        replace(proposal, settings=proposal.settings.model_copy(update={"hierarchy": in_one_chain}))
    )
    chains = few_keys(candidates, keys, len(keys), lambda _: True)
    change = {"hierarchy": write_formula(chains), "duplicates": "sum"}
    others = [key for key in keys if not any(key in chain for chain in chains)]
    note = f"Summed over {listing(others, 12)}, since more than {MOST_LEVELS} levels are too many."
    few = _tried(
        Proposal(proposal.settings.model_copy(update=change), proposal.other_numbers, [note])
    )
    if nested.reading and few.reading:
        return few if np.isclose(few.reading.total, nested.reading.total) else nested
    return nested if candidates.repeats(keys) or nested.reading else few


def _with_levels_of_sums(flat: Proposal, notes: list[str], chains: list[list[str]]) -> Proposal:
    """Add the levels that the sums among the rows form, if they are beyond doubt."""
    if not flat.reading or not flat.reading.depths:
        return flat
    depths = flat.reading.depths
    deeper = [
        [n for key in chain for n in (*(f"{key}_{k + 1}" for k in range(depths.get(key, 0))), key)]
        for chain in chains
    ]
    if count_levels(deeper) > MOST_LEVELS:
        return flat
    settings = flat.settings.model_copy(update={"hierarchy": write_formula(deeper)})
    tree = _tried(
        Proposal(
            settings,
            flat.other_numbers,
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
        options = error.options if isinstance(error, AmbiguousInputError) else ()
        if settings.subtract is None and options and "subtract" in options[0]:
            note = "The file's own net shows which accounts count negatively; see `subtract`."
            signed = settings.model_copy(update=options[0])
            return _tried(replace(proposal, settings=signed, notes=[*proposal.notes, note]))
        return replace(proposal, reading=reading, problem=str(error))
    return replace(proposal, reading=reading, notes=[*proposal.notes, *notes])


def _adjustments(candidates: KeyCandidates, keys: list[str], settings: Settings) -> int:
    """Count the repeated rows if all are small enough to be adjustments, or else return 0."""
    columns = candidates.columns
    if not columns.value or not (repeats := candidates.repeats(keys)):
        return 0
    if repeat_regularly(candidates, keys):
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
