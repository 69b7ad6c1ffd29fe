"""What a driver is found to do, read off the regression by giving it simple plans."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from rome.common.arrays import Floats, ratio
from rome.hierarchy.structure import Structure
from rome.pipeline.prepare.effects.driver_terms import (
    Bend,
    Direct,
    DriverTerm,
    Rivals,
    Shifted,
    Turn,
    Zero,
)
from rome.pipeline.prepare.effects.drivers import Form
from rome.pipeline.prepare.effects.hierarchical_regression import RegressionFit
from rome.pipeline.prepare.effects.terms import DRIVER, LIFT, ON


class DriverResponse:
    """The log effect on every node of one driver, when it changes in all the node's series."""

    def __init__(self, fit: RegressionFit, name: str, hierarchy: Structure, past: int) -> None:
        given = fit.regressors
        self._driver, self._terms = given.drivers[name], given.driver_terms[name]
        self._coefficients = fit.coefficients[:, given.columns(DRIVER, name)]
        self._of_lift = fit.coefficients[:, given.terms.index(LIFT)]
        self._summing, self._past = hierarchy.summing_matrix, past
        self._bottom = slice(-self._summing.shape[1], None)
        self._base = np.nan_to_num(fit.level + fit.offset)[:, 0]

    def effects(self, noun: str) -> Iterator[tuple[str, Floats]]:
        """Yield each change, such as "+10%" or "at 15", with its effects. `noun` names a period."""
        driver, usual = self._driver, self._driver.usual
        changes = {"+10%": 1.1 * usual} if driver.log_spread else {}
        if driver.form == Form.LINEAR:
            changes[ON if driver.is_switch else f"+{driver.step:g}"] = usual + driver.step
        for change, values in changes.items():
            yield change, self._of_one_period(values, [0])[0]
        change, values = [*changes.items()][-1]
        spans = [*_spans(self._terms, noun)]
        found = self._of_one_period(values, [offset for offset, _ in spans])
        for (_, when), logs in zip(spans, found, strict=True):
            yield when if change == ON else f"{change}, {when}", logs
        yield from self._shape()

    def _shape(self) -> Iterator[tuple[str, Floats]]:
        """Yield the effect of a bent driver, against its usual value, at its knots and its ends."""
        driver = self._driver
        bends = [term for term in self._terms if isinstance(term, Bend)]
        if Zero() in self._terms:
            yield "at 0", self._response(driver.usual, zero=True)[:, 0]
        if not (bends or Direct(Form.LINEAR) in self._terms):
            return
        is_relative = driver.form != Form.LINEAR and all(bend.is_relative for bend in bends)
        unit = driver.usual if is_relative else np.ones(driver.usual.shape)
        seen = driver.values[:, : self._past] / unit.astype(np.float32)
        knots = [bend.knot for bend in bends if bend.is_relative == is_relative]
        points = np.r_[np.quantile(seen, [0.01, 0.5, 0.99]), knots]
        named = {
            f"{round(x - 1, 2) + 0.0:+.0%}" if is_relative else f"at {float(f'{x:.3g}'):g}": x
            for x in np.sort(points).tolist()
        }
        for change, point in named.items():
            if change not in ("+0%", "+10%"):
                # Nothing is said of a series to which such a value is foreign.
                is_near = is_relative | (np.abs(seen.mean(axis=1) - point) <= np.ptp(seen, axis=1))
                yield change, np.where(is_near, self._response(point * unit)[:, 0], np.nan)

    def _of_one_period(self, values: Floats, offsets: Sequence[int]) -> Floats:
        """Return the effect of these values in a single period, at some `offsets` from it."""
        reach = max(map(abs, offsets), default=0) + 1
        plan = np.repeat(self._driver.usual, 2 * reach + 1, axis=1)
        plan[:, reach] = values[:, 0]
        return self._response(plan)[:, reach + np.array(offsets, dtype=np.int64)].T

    def _response(self, plan: Floats, *, zero: bool = False) -> Floats:
        """Return the log effects of a plan, nodes x periods."""
        driver, base, bottom = self._driver.at(plan, zero=zero), self._base[:, None], self._bottom
        own, from_rivals = np.zeros((2, *plan.shape))
        for term, coefficients in zip(self._terms, self._coefficients.T, strict=True):
            if isinstance(term, Rivals):
                from_rivals += self._taken(term, coefficients) * driver.standardised(slice(None))
            else:
                own += coefficients[:, None] * term.column(driver, slice(None))
        gain = self._summing @ (base * np.expm1(own))[bottom]
        lift = np.log(np.maximum(1 + ratio(gain, base, 0.0), 0.01)) + from_rivals
        lift *= self._of_lift[:, None]
        lift[bottom] = from_rivals[bottom]
        return own + lift

    def _taken(self, rivals: Rivals, coefficients: Floats) -> Floats:
        """Return, as n x 1, what a node's series do to each other through their parents."""
        base, parents = self._base[self._bottom], rivals.parents[self._bottom]

        def by_parent(values: Floats) -> sparse.csr_array:
            return self._summing @ sparse.csr_array((values, (np.arange(len(base)), parents)))

        shares = by_parent(ratio(base, (self._summing @ base)[parents], 0.0))
        taken = (shares * by_parent(base * coefficients[self._bottom])).sum(axis=1)
        return ratio(taken, self._base, 0.0)[:, None]


def _spans(terms: Sequence[DriverTerm], noun: str) -> Iterator[tuple[int, str]]:
    """Yield an offset in each span of periods over which the terms act alike, and its name."""
    lengths = {term.periods for term in terms if isinstance(term, Shifted | Turn)}
    for sign, side in ((-1, "before"), (1, "after")):
        for near, far in pairwise([0, *sorted(sign * n for n in lengths if sign * n > 0)]):
            if near == 0:
                yield sign * far, f"the {noun if far == 1 else f'{far} {noun}s'} {side}"
            else:
                periods = f"{near + 1} to {far}" if far > near + 1 else far
                yield sign * far, f"{periods} {noun}s {side}"
