"""The unit of fitting work, and the keys under which its results are cached.

Choosing a model's form costs over ten times as much as estimating it. So the form is chosen at
an anchor, from the data up to that anchor, and only re-estimated at the origins that follow.
"""

import zlib
from dataclasses import dataclass
from functools import cache, cached_property
from hashlib import blake2b
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np

from rome.common.arrays import Floats
from rome.statespace.panel import window

if TYPE_CHECKING:
    from rome.pipeline.fit.models.univariate.model import UnivariateModel

# Raise this with any change that alters a fit, so that no cache serves the old numbers.
_RECIPE = 3

LONGEST_SEASON = 24  # a longer one is taken out first: it has too many states to estimate


@dataclass(frozen=True, eq=False)
class Job:
    """Fit `model` to `values`, in the form chosen from the first `anchor` of them."""

    model: "UnivariateModel"
    values: Floats
    anchor: int
    season: int
    horizon: int

    @cached_property
    def form_key(self) -> bytes:
        return _key(self.values[: self.anchor], "form", self.model.name, self.season)

    @cached_property
    def fit_key(self) -> bytes:
        return _key(self.values, "fit", self.model.name, self.season, self.anchor, self.horizon)


def make_job(
    model: "UnivariateModel",
    values: Floats,
    origin: int,
    *,
    season: int,
    horizon: int,
    reselect: int,
) -> Job:
    """The job for a series whose last value is at period `origin`.

    Old values describe another series, so it keeps only a window before its anchor.
    """
    anchor = _anchor(values, origin, season, reselect)
    start = max(0, anchor - window(season))
    return Job(model, values[start:], anchor - start, season, horizon)


def _anchor(values: Floats, origin: int, season: int, reselect: int) -> int:
    """How many values there were at the series' last anchor.

    Each series has its own fixed calendar, so that a twelfth of them choose in each month and no
    month is slow. It follows from the ranks of the first values: not from names, nor from the unit.
    """
    settled = max(3 * season, 24)
    ranks = np.argsort(in_own_unit(values[:settled])[0], kind="stable").astype("<i4")
    anchor = len(values) - (origin - zlib.crc32(ranks.tobytes())) % reselect
    young = anchor < settled
    dormant = not values[anchor - max(season, 4) : anchor].any()
    return len(values) if young or dormant else anchor


def in_own_unit(values: Floats) -> tuple[Floats, float]:
    """The values in a unit that follows from them, and that unit.

    statsforecast's optimisers have absolute tolerances, and can turn a difference in the last digit
    into another model. So the unit is a tenth of the mean change, and what is finer than a
    millionth of it is rounded off: pounds and thousands of pounds then give the same numbers.
    """
    unit = float(np.abs(np.diff(values)).mean()) / 10 if len(values) > 1 else 0.0
    if not unit:
        return values, 1.0
    rounded = np.round(values / unit * 2**20) / 2**20
    return np.where((rounded == 0) & (values != 0), np.sign(values) / 2**20, rounded), unit


def _key(values: Floats, *settings: object) -> bytes:
    digest = blake2b(repr((_RECIPE, _library(), *settings)).encode(), digest_size=16)
    digest.update(values.astype("<f8").tobytes())
    return digest.digest()


@cache
def _library() -> str:
    return version("statsforecast")
