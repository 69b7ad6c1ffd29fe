"""The design of every node: the columns that it always has, and the terms chosen for it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, chunks
from rome.pipeline.prepare.effects.calendar_candidates import calendar_candidates
from rome.pipeline.prepare.effects.calendar_terms import Column, fixed_columns, is_default_window
from rome.pipeline.prepare.effects.design import DesignMatrix, SharedColumns
from rome.pipeline.prepare.effects.driver_terms import Direct, DriverTerm
from rome.pipeline.prepare.effects.drivers import Driver, read_driver
from rome.pipeline.prepare.effects.log_scale import LogHistory
from rome.pipeline.prepare.effects.search import TermSearch
from rome.pipeline.prepare.effects.terms import BACKGROUND, DRIVER, FOURIER, HOLIDAY, LIFT, ON, Term
from rome.pipeline.prepare.timeline import Timeline
from rome.series.exogenous import ExogenousInputs, SeriesSelector
from rome.series.snapshot import Snapshot
from rome.statespace.members import Singles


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
    def further(self) -> Bools:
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
    n, n_upper = len(snapshot.hierarchy), len(snapshot.hierarchy) - len(snapshot.repaired.values)

    found = (read_driver(name, snapshot, timeline.horizon) for name in sorted(exogenous.drivers))
    search = TermSearch(snapshot, timeline, history, [driver for driver in found if driver])
    firm = [column for column in columns if not is_default_window(column[1], timeline)]
    fixed, fixed_terms = _design(np.empty((n, 0, periods), dtype=np.float32), firm, snapshot)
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
