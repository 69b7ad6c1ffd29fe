"""Choosing the regressors, and building every node's design from them.

The holidays and events that the user named are always columns. The candidates of the drivers and
the calendar go through forward selection, on a sample of the nodes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, by_rows, chunks, ratio
from rome.history.effects.calendar import (
    Candidates,
    Column,
    calendar_candidates,
    fixed_columns,
    is_default_window,
)
from rome.history.effects.design import (
    BACKGROUND,
    DRIVER,
    FOURIER,
    HOLIDAY,
    LIFT,
    ON,
    DesignMatrix,
    SharedColumns,
    Term,
)
from rome.history.effects.drivers import Direct, Driver, DriverTerm, driver_candidates, read_driver
from rome.history.effects.log_scale import LogHistory
from rome.history.effects.pooling import sample_by_size
from rome.history.effects.selection import Family, ForwardSelection, Sample
from rome.history.snapshot import Snapshot
from rome.history.timeline import Timeline
from rome.series.side_inputs import ExogenousInputs, SeriesSelector
from rome.statespace import Singles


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


@dataclass(frozen=True, eq=False)
class Regressors:
    """The design of every node, and what each of its columns stands for.

    The drivers' columns come first, and then, if there are any, that of the `LIFT`.
    """

    design: DesignMatrix
    terms: list[Term]
    drivers: Mapping[str, Driver]
    driver_terms: Mapping[str, Sequence[DriverTerm]]  # only of those that show an effect

    @property
    def refinements(self) -> Bools:
        """A mask of the columns that refine a driver's direct effect."""
        terms = [term != Direct() for terms in self.driver_terms.values() for term in terms]
        return np.r_[terms, np.zeros(len(self.terms) - len(terms))].astype(bool)

    def columns(self, kind: str, name: str | None = None) -> Bools:
        """Mark the columns of one kind, or only those of them that have this `name`."""
        return np.array([term.kind == kind and name in (None, term.name) for term in self.terms])


def choose_regressors(
    exogenous: ExogenousInputs, snapshot: Snapshot, timeline: Timeline, history: LogHistory
) -> Regressors:
    """Choose the terms of the drivers and the calendar, and build every node's columns."""
    everyone, periods = SeriesSelector(), timeline.past + timeline.horizon
    columns = fixed_columns(exogenous, timeline)
    columns += [(everyone, BACKGROUND, values) for values in timeline.background()]
    if timeline.has_years:
        columns += [(everyone, FOURIER, values) for values in timeline.fourier_terms()]
    n, n_upper = len(snapshot.hierarchy), len(snapshot.hierarchy) - len(snapshot.values)

    found = (read_driver(name, snapshot, timeline.horizon) for name in sorted(exogenous.drivers))
    search = _TermSearch(snapshot, timeline, history, [driver for driver in found if driver])
    kept = [column for column in columns if not is_default_window(column[1], timeline)]
    fixed, fixed_terms = _design(np.empty((n, 0, periods), dtype=np.float32), kept, snapshot)
    driver_terms, chosen = search.run(fixed, fixed_terms, calendar_candidates(exogenous, timeline))
    learnt = {(selector, term.name) for selector, term, _ in chosen if term.kind == HOLIDAY}
    columns = [
        (selector, term, values)
        for selector, term, values in columns
        if term.part == ON
        or not is_default_window(term, timeline)
        or (selector, term.name) not in learnt
    ]

    pairs = [(name, term) for name, terms in driver_terms.items() for term in terms]
    leading = [Term(DRIVER, name, "") for name, _ in pairs] + [LIFT] * bool(pairs)
    individual = np.zeros((n, len(leading), periods), dtype=np.float32)
    for k, (name, term) in enumerate(pairs):
        # A sum has a driver's other terms through the lift of its series.
        first = 0 if term == Direct() else n_upper
        for rows in chunks(n, periods, first):
            individual[rows, k] = term.column(search.drivers[name], rows)[:, :periods]
    columns += [*chosen, (everyone, BACKGROUND, timeline.trend())]
    design, terms = _design(individual, columns, snapshot)
    return Regressors(design, leading + terms, search.drivers, driver_terms)


class _TermSearch:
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
        refinements = {
            name: [*driver_candidates(driver, rows, timeline.past, nodes, frequency)]
            for name, driver in self.drivers.items()
        }
        # A sum's mean driver may seem nonlinear where its series' are not, so sums are left out.
        is_bottom = rows >= len(self._snapshot.hierarchy) - nodes.owner.shape[1]
        families = [
            Family(self._columns(self.drivers[name], terms), _SEARCH.driver_terms, is_bottom)
            for name, terms in refinements.items()
        ]
        chosen = selection.choose(families + [family for _, family in offered])

        driver_terms: dict[str, list[DriverTerm]] = {
            name: [Direct(), *(terms[k] for k in picks)]
            for (name, terms), picks in zip(refinements.items(), chosen, strict=False)
            if selection.is_significant(places[name], tried=1)
            or any(selection.is_significant(place, len(terms)) for place in picks.values())
        }
        return driver_terms, [
            (selector, found.terms[k], found.values[k].astype(np.float64))
            for (found, _), picks in zip(offered, chosen[len(refinements) :], strict=True)
            for k in picks
            for selector in found.selectors
        ]

    def _for_the_sample(
        self, calendar: Iterable[Candidates], fixed_terms: Sequence[Term]
    ) -> Iterable[tuple[Candidates, Family]]:
        """Pair the candidates that apply to some of the sample with their columns there."""
        taken = set(fixed_terms)
        for found in calendar:
            coverage = (
                np.sum([*map(self._snapshot.share_of, found.selectors)], axis=0)[self._rows] > 0.5
            )
            is_new = np.array([term not in taken for term in found.terms])
            if coverage.any():
                columns = found.values[:, self._history.window] * is_new[:, None]
                yield found, Family(columns, found.most, coverage)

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
        """Pick nodes of all sizes among those with enough history, and add the responders.

        A series' backcast is no evidence. That of a sum is, since its series sold then.
        """
        values, backcast = self._history.values, self._history.backcast
        sizes = self._history.scale.size[:, 0]
        rows = np.flatnonzero(np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1))
        if rows.size:
            counts = np.count_nonzero(~(np.isnan(values) | backcast), axis=1)[rows]
            rows = rows[2 * counts >= np.median(counts)]
            most = int(np.clip(_SEARCH.sample_cells // values.shape[1], *_SEARCH.sample_nodes))
            rows = rows[sample_by_size(sizes[rows], most)]
        responders = [row for driver in self.drivers.values() for row in self._responders(driver)]
        picked = np.r_[rows, np.setdiff1d(np.array(responders, dtype=np.int64), rows)]
        is_typical = np.arange(len(picked)) < len(rows)
        per_year = self._timeline.frequency.exactly_per_year
        is_bottom = picked >= len(values) - len(self._snapshot.values)
        evidence = np.where(backcast[picked] & is_bottom[:, None], np.nan, values[picked])
        return picked, Sample(evidence, is_typical, len(values), per_year)

    def _responders(self, driver: Driver) -> Ints:
        """Return the nodes whose changes are most significantly correlated with the driver's."""

        def score(values: Floats, backcast: Bools, given: Singles) -> Floats:
            changes = np.diff(np.where(backcast, np.nan, values))
            known = ~np.isnan(changes)
            changes, moves = np.nan_to_num(changes), np.diff(given.astype(np.float64)) * known
            squares = np.sum(changes**2, axis=1) * np.sum(moves**2, axis=1)
            return known.sum(axis=1) * ratio(np.sum(changes * moves, axis=1) ** 2, squares, 0.0)

        history = self._history
        found = by_rows(score, history.values, history.backcast, driver.values[:, history.window])
        best = np.argsort(-found.round(3), kind="stable")[: _SEARCH.responders]
        return best[found[best] > 0]


def _design(
    individual: Singles, columns: Iterable[Column], snapshot: Snapshot
) -> tuple[DesignMatrix, list[Term]]:
    """Return the design with these shared columns, and their terms.

    A term has one column, whichever series it comes from: one Christmas for all countries.
    """
    places: dict[tuple[Term, int], int] = {}
    groups: dict[SeriesSelector, dict[int, Floats]] = defaultdict(dict)
    repeats: Counter[tuple[SeriesSelector, Term]] = Counter()  # as the Fourier terms do
    for selector, term, values in columns:
        repeats[selector, term] += 1
        place = places.setdefault((term, repeats[selector, term]), len(places))
        groups[selector][individual.shape[1] + place] = values
    shared = [
        SharedColumns(np.array([*group]), np.array([*group.values()]), snapshot.share_of(selector))
        for selector, group in groups.items()
    ]
    design = DesignMatrix(individual, shared, individual.shape[1] + len(places))
    return design, [term for term, _ in places]
