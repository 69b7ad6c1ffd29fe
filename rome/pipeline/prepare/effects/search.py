"""Putting the candidates of the drivers and the calendar to the selection, on a sample of nodes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, by_rows, ratio
from rome.pipeline.prepare.effects.calendar_candidates import Candidates
from rome.pipeline.prepare.effects.calendar_terms import Column
from rome.pipeline.prepare.effects.coefficients import sample_by_size
from rome.pipeline.prepare.effects.design import DesignMatrix
from rome.pipeline.prepare.effects.driver_terms import Direct, DriverTerm, driver_candidates
from rome.pipeline.prepare.effects.drivers import Driver
from rome.pipeline.prepare.effects.log_scale import LogHistory
from rome.pipeline.prepare.effects.selection import Family, ForwardSelection
from rome.pipeline.prepare.effects.significance import Sample
from rome.pipeline.prepare.effects.terms import Term
from rome.pipeline.prepare.timeline import Timeline
from rome.series.snapshot import Snapshot
from rome.statespace.members import Singles


@dataclass(frozen=True)
class SearchLimits:
    """How much is spent on choosing terms."""

    # The sample has about this many values, in at least and at most so many nodes.
    sample_cells: int = 30_000
    sample_nodes: tuple[int, int] = (24, 128)
    # For each driver, it also gets the nodes that move most with it, so that a few can show it.
    responders: int = 4
    # The further terms of one driver. Each is a column of every node, which memory has to hold.
    driver_terms: int = 5


_SEARCH = SearchLimits()


class TermSearch:
    """The search for terms at one origin. After `run`, the `drivers` have their forms."""

    def __init__(
        self, snapshot: Snapshot, timeline: Timeline, history: LogHistory, drivers: Iterable[Driver]
    ) -> None:
        self._snapshot, self._timeline, self._history = snapshot, timeline, history
        self.drivers = {driver.name: driver for driver in drivers}
        self._rows, self._sample = self._draw_sample()

    def run(
        self, fixed: DesignMatrix, fixed_terms: Sequence[Term], calendar: Iterable[Candidates]
    ) -> tuple[dict[str, list[DriverTerm]], list[Column]]:
        """Return the terms of each driver that has an effect, and the calendar's chosen columns."""
        offered = [*self._for_the_sample(calendar, fixed_terms)]
        if not (self._rows.size and (self.drivers or offered)):
            return {}, []
        timeline, window, rows = self._timeline, self._history.window, self._rows
        fixed = fixed.of(slice(None), window)
        trend = np.tile(timeline.trend()[window].astype(np.float32), (len(rows), 1))
        expected = [trend[:, None], *(self._columns(d, [Direct()]) for d in self.drivers.values())]
        selection = ForwardSelection(
            self._sample,
            fixed.dense(rows),
            np.concatenate(expected, axis=1),
        )
        # The trend comes after the forms, so that a form is preferred which leaves none to explain.
        # That is how a price is found to act only in real terms.
        places = self._choose_forms(selection)
        selection.add(trend)
        nodes, frequency = self._snapshot.nodes, timeline.frequency
        further = {
            name: [*driver_candidates(driver, rows, timeline.past, nodes, frequency)]
            for name, driver in self.drivers.items()
        }
        # A sum's mean driver would seem bent where its series' are not, so sums have no say.
        is_bottom = rows >= len(self._snapshot.hierarchy) - nodes.owner.shape[1]
        families = [
            Family(self._columns(self.drivers[name], terms), _SEARCH.driver_terms, is_bottom)
            for name, terms in further.items()
        ]
        chosen = selection.choose(families + [family for _, family in offered])

        driver_terms: dict[str, list[DriverTerm]] = {
            name: [Direct(), *(terms[k] for k in picks)]
            for (name, terms), picks in zip(further.items(), chosen, strict=False)
            if selection.is_certain(places[name], tried=1)
            or any(selection.is_certain(place, len(terms)) for place in picks.values())
        }
        return driver_terms, [
            (selector, found.terms[k], found.values[k].astype(np.float64))
            for (found, _), picks in zip(offered, chosen[len(further) :], strict=True)
            for k in picks
            for selector in found.selectors
        ]

    def _for_the_sample(
        self, calendar: Iterable[Candidates], fixed_terms: Sequence[Term]
    ) -> Iterable[tuple[Candidates, Family]]:
        """Pair the candidates that apply to some of the sample with their columns there."""
        taken = set(fixed_terms)
        for found in calendar:
            reach = (
                np.sum([*map(self._snapshot.share_of, found.selectors)], axis=0)[self._rows] > 0.5
            )
            is_new = np.array([term not in taken for term in found.terms])
            if reach.any():
                columns = found.values[:, self._history.window] * is_new[:, None]
                yield found, Family(columns, found.most, reach)

    def _choose_forms(self, selection: ForwardSelection) -> dict[str, int]:
        """Add each driver in the form that fits best, the strongest first. Return their places."""
        places: dict[str, int] = {}
        offered = [replace(d, form=form) for d in self.drivers.values() for form in d.forms]
        while offered:
            columns = np.concatenate([self._columns(d, [Direct()]) for d in offered], axis=1)
            best = int(np.argmax(selection.gains(columns)))
            name = offered[best].name
            self.drivers[name], places[name] = offered[best], selection.add(columns[:, best])
            offered = [driver for driver in offered if driver.name != name]
        return places

    def _columns(self, driver: Driver, terms: Sequence[DriverTerm]) -> Singles:
        """Return the sample's columns of these terms, nodes x terms x periods."""
        return np.stack([t.column(driver, self._rows)[:, self._history.window] for t in terms], 1)

    def _draw_sample(self) -> tuple[Ints, Sample]:
        """Pick nodes of all sizes among those that are well known, and add the responders.

        A series' cast-back past is no evidence. That of a sum is, since its series sold then.
        """
        values, cast = self._history.values, self._history.cast
        sizes = self._history.scale.size[:, 0]
        rows = np.flatnonzero(np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1))
        if rows.size:
            counts = np.count_nonzero(~(np.isnan(values) | cast), axis=1)[rows]
            rows = rows[2 * counts >= np.median(counts)]
            most = int(np.clip(_SEARCH.sample_cells // values.shape[1], *_SEARCH.sample_nodes))
            rows = rows[sample_by_size(sizes[rows], most)]
        responders = [row for driver in self.drivers.values() for row in self._responders(driver)]
        picked = np.r_[rows, np.setdiff1d(np.array(responders, dtype=np.int64), rows)]
        is_typical = np.arange(len(picked)) < len(rows)
        per_year = self._timeline.frequency.exactly_per_year
        is_bottom = picked >= len(values) - len(self._snapshot.repaired.values)
        evidence = np.where(cast[picked] & is_bottom[:, None], np.nan, values[picked])
        return picked, Sample(evidence, is_typical, len(values), per_year)

    def _responders(self, driver: Driver) -> Ints:
        """Return the nodes whose changes go most clearly with the driver's."""

        def clarity(values: Floats, cast: Bools, given: Singles) -> Floats:
            changes = np.diff(np.where(cast, np.nan, values))
            known = ~np.isnan(changes)
            changes, moves = np.nan_to_num(changes), np.diff(given.astype(np.float64)) * known
            squares = np.sum(changes**2, axis=1) * np.sum(moves**2, axis=1)
            return known.sum(axis=1) * ratio(np.sum(changes * moves, axis=1) ** 2, squares, 0.0)

        history = self._history
        found = by_rows(clarity, history.values, history.cast, driver.values[:, history.window])
        best = np.argsort(-found.round(3), kind="stable")[: _SEARCH.responders]
        return best[found[best] > 0]
