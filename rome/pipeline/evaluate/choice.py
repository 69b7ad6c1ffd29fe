"""`--method auto`: leave the default only for a clear and consistent gain."""

from collections.abc import Mapping

import numpy as np

from rome.common.arrays import Floats, known_mean, ratio
from rome.pipeline.results import Choice

_CLEAR_GAIN = 0.03
_CONSISTENT_SHARE = 0.8
_TOLERATED_LOSS = 0.05  # at any one level
_MIN_ORIGINS = 3


def choose(default: Choice, errors: Mapping[tuple[str, str], Floats]) -> Choice:
    """`errors` holds each candidate's mean squared error, origins x levels."""
    name = f"{default.method} on {default.base_model}"
    reference = errors.get((default.base_model, default.method), np.empty((0, 0)))
    origins = len(reference)
    if origins < _MIN_ORIGINS:
        return Choice(
            default.base_model,
            default.method,
            f"Kept {name}: the history allows only {origins} backtest origins.",
        )
    winners = []
    for candidate, own in errors.items():
        by_level = _relative(known_mean(own, axis=0), known_mean(reference, axis=0))
        wins = int(np.sum(_relative(own, reference).mean(axis=1) < 1))
        gain = 1 - float(by_level.mean())
        if (
            gain >= _CLEAR_GAIN
            and wins >= _CONSISTENT_SHARE * origins
            and by_level.max() <= 1 + _TOLERATED_LOSS
        ):
            winners.append((gain, wins, candidate))
    if not winners:
        reason = (
            f"Kept {name}: no rival had an RMSE {_CLEAR_GAIN:.0%} lower over the levels, at "
            f"{_CONSISTENT_SHARE:.0%} of the origins, and no level {_TOLERATED_LOSS:.0%} worse."
        )
        return Choice(default.base_model, default.method, reason)
    gain, wins, (base_model, method) = max(winners)
    reason = (
        f"Chose {method} on {base_model}: its RMSE was {gain:.1%} below that of {name} over the "
        f"levels, and lower at {wins} of {origins} origins. Its backtest score is flattered by "
        "having been chosen."
    )
    return Choice(base_model, method, reason)


def _relative(own: Floats, reference: Floats) -> Floats:
    """The ratio of RMSEs, and 1 where there is nothing to compare."""
    return np.nan_to_num(np.sqrt(ratio(own, reference, 1.0)), nan=1.0)
