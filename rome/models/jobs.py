"""The unit of fitting work, and the keys under which its results are cached.

Choosing a model's form costs over ten times as much as estimating it. So the form is chosen at
an anchor, from the data up to that anchor, and only re-estimated at the origins that follow.
"""

import zlib
from dataclasses import dataclass
from functools import cache
from hashlib import blake2b
from importlib.metadata import version

import numpy as np

from rome.common.arrays import Floats

# Raise this with any change that alters a fit, so that no cache serves the old numbers.
_RECIPE = 1


@dataclass(frozen=True, eq=False)
class Job:
    """Fit `model` to `values`, in the form chosen from the first `anchor` of them."""

    model: str
    values: Floats
    anchor: int
    season: int
    horizon: int

    @property
    def form_key(self) -> bytes:
        return _key(self.values[: self.anchor], "form", self.model, self.season)

    @property
    def fit_key(self) -> bytes:
        return _key(self.values, "fit", self.model, self.season, self.anchor, self.horizon)


def make_job(
    model: str, history: Floats, origin: int, *, season: int, horizon: int, reselect: int
) -> Job:
    """The job for a history that is NaN before the series starts, and ends at period `origin`."""
    values = history[np.count_nonzero(np.isnan(history)) :]
    nonzero = np.flatnonzero(values)
    if nonzero.size and nonzero[0] >= max(season, 12):
        values = values[nonzero[0] :]  # the zeros before a launch say nothing of what follows
    return Job(model, values, _anchor(values, origin, season, reselect), season, horizon)


def _anchor(values: Floats, origin: int, season: int, reselect: int) -> int:
    """How many values there were at the series' last anchor.

    Each series has its own fixed calendar, so that a twelfth of them choose in each month and no
    month is slow. It follows from the ranks of the first values: not from names, nor from the unit.
    """
    settled = max(3 * season, 24)
    ranks = np.argsort(values[:settled], kind="stable").astype("<i4")
    anchor = len(values) - (origin - zlib.crc32(ranks.tobytes())) % reselect
    young = anchor < settled
    dormant = not values[anchor - max(season, 4) : anchor].any()
    return len(values) if young or dormant else anchor


def _key(values: Floats, *settings: object) -> bytes:
    digest = blake2b(repr((_RECIPE, _library(), *settings)).encode(), digest_size=16)
    digest.update(values.astype("<f8").tobytes())
    return digest.digest()


@cache
def _library() -> str:
    return version("statsforecast")
