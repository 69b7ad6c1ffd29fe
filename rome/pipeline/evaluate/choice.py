"""`--method auto`: leave the default only for a clear and consistent gain."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, known_mean, ratio
from rome.pipeline.results import Choice


@dataclass(frozen=True)
class _ChoiceThresholds:
    """What a rival has to show in the backtest to replace the default."""

    # Its RMSE is this much lower over the levels, since a winner is flattered by being chosen.
    clear_gain: float = 0.03
    # It wins at this share of the origins, so that one lucky origin does not decide.
    consistent_share: float = 0.8
    # No level is worse by more than this, which the mean over the levels would hide.
    tolerated_loss: float = 0.05
    # Fewer origins cannot show that a gain is consistent.
    min_origins: int = 3


_THRESHOLDS = _ChoiceThresholds()


def choose(default: Choice, errors: Mapping[tuple[str, str], Floats]) -> Choice:
    """Return the default, or the best rival that clearly and consistently beats it.

    `errors` holds each candidate's mean squared error, origins x levels.
    """
    name = f"{default.method} on {default.base_model}"
    reference = errors.get((default.base_model, default.method), np.empty((0, 0)))
    origins = len(reference)
    if origins < _THRESHOLDS.min_origins:
        return Choice(
            default.base_model,
            default.method,
            f"Kept {name}: the history allows only {origins} backtest origins.",
        )
    winners = []
    for candidate, mse in errors.items():
        by_level = _relative(known_mean(mse, axis=0), known_mean(reference, axis=0))
        wins = int(np.sum(_relative(mse, reference).mean(axis=1) < 1))
        gain = 1 - float(by_level.mean())
        if (
            gain >= _THRESHOLDS.clear_gain
            and wins >= _THRESHOLDS.consistent_share * origins
            and by_level.max() <= 1 + _THRESHOLDS.tolerated_loss
        ):
            winners.append((gain, wins, candidate))
    if not winners:
        reason = (
            f"Kept {name}: no rival had an RMSE {_THRESHOLDS.clear_gain:.0%} lower over the "
            f"levels, at {_THRESHOLDS.consistent_share:.0%} of the origins, and no level "
            f"{_THRESHOLDS.tolerated_loss:.0%} worse."
        )
        return Choice(default.base_model, default.method, reason)
    gain, wins, (base_model, method) = max(winners)
    reason = (
        f"Chose {method} on {base_model}: its RMSE was {gain:.1%} below that of {name} over the "
        f"levels, and lower at {wins} of {origins} origins. Its backtest score is flattered by "
        "having been chosen."
    )
    return Choice(base_model, method, reason)


def _relative(mse: Floats, reference: Floats) -> Floats:
    """Return the ratio of RMSEs, and 1 where there is nothing to compare."""
    return np.nan_to_num(np.sqrt(ratio(mse, reference, 1.0)), nan=1.0)
