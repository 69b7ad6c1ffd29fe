"""Hyndman and Khandakar's (2008) stepwise search for the orders of a seasonal ARMA model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from rome.common.arrays import Floats
from rome.pipeline.fit.models.arima.estimation import ArmaOrders, Candidate


@dataclass(frozen=True)
class _SearchLimits:
    """How far the search goes. These are the limits of R's and statsforecast's."""

    plain_order: int = 5
    seasonal_order: int = 2


_LIMITS = _SearchLimits()
_STARTS = ((2, 2, 1, 1), (0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))  # of AR and MA


def best_orders(values: Floats, season: int, *, may_have_mean: bool) -> ArmaOrders:
    """Return the orders with the least AICc for a stationary series.

    The search starts from the best of five models, and moves to a neighbour while one is better.
    Each is judged by its exact likelihood at its least-squares coefficients, near the maximum.
    Unlike R's, it accepts an MA root near 1, which is what a steady season looks like.
    """
    n = len(values)
    plain = min(_LIMITS.plain_order, n // 3, season - 1 if season > 1 else n)
    seasonal = min(_LIMITS.seasonal_order, n // (2 * season)) if season > 1 else 0
    most = (plain, plain, seasonal, seasonal)

    @cache
    def aicc(orders: ArmaOrders) -> float:
        is_allowed = all(0 <= order <= limit for order, limit in zip(orders, most, strict=False))
        if not is_allowed or sum(orders) + 2 >= n:
            return float("inf")
        return Candidate.by_least_squares(values, season, orders).aicc

    starts = [ArmaOrders._make([*map(min, start, most), may_have_mean]) for start in _STARTS]
    best = min([*starts, ArmaOrders(0, 0, 0, 0, False)], key=aicc)
    while True:
        better = (near for near in _neighbours(best, may_have_mean) if aicc(near) < aicc(best))
        if (found := next(better, None)) is None:
            return best
        best = found


def _neighbours(orders: ArmaOrders, may_have_mean: bool) -> Iterator[ArmaOrders]:
    for ar, ma in _MOVES:
        yield orders._replace(P=orders.P + ar, Q=orders.Q + ma)
    for ar, ma in _MOVES:
        yield orders._replace(p=orders.p + ar, q=orders.q + ma)
    if may_have_mean:
        yield orders._replace(has_mean=not orders.has_mean)
