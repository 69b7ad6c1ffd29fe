"""The coefficients of series that are relatives."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.common.cores import map_chunks
from rome.pipeline.prepare.effects.design import Design
from rome.pipeline.prepare.effects.likelihood import FilteredRegression, Likelihood
from rome.pipeline.prepare.effects.pooling import PooledPrior

_SAMPLE, _SAMPLE_CELLS = 256, 10_000_000  # series to learn from, and cells of their precisions
_CHUNK_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Estimates:
    coefficients: Floats  # n x p
    own: Floats  # n x p: the share of each that is the series' own, and not its relatives'
    mean: Floats  # p


def fit_effects(
    values: Floats, design: Design, sizes: Floats, centre: Floats, doubted: Bools, threads: int
) -> Estimates:
    """The series depart from `centre`, and from each other, only on evidence."""
    regression, rows = FilteredRegression(values, design), np.arange(len(values))
    coefficients, own = np.zeros((2, len(values), design.width))
    if not rows.size:
        return Estimates(coefficients, own, centre)
    size = max(1, _CHUNK_CELLS // (design.width * max(values.shape[1], design.width)))
    sample = spread_over(sizes, min(_SAMPLE, max(8, _SAMPLE_CELLS // design.width**2)))
    parts = map_chunks(regression.evidence, sample, size, threads)
    evidence = Likelihood(
        *map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True))
    )
    prior = PooledPrior.learn(evidence, centre, doubted)
    coefficients[sample], own[sample] = prior.coefficients(evidence)

    def fill(chunk: Ints) -> None:
        coefficients[chunk], own[chunk] = prior.coefficients(regression.evidence(chunk))

    map_chunks(fill, np.setdiff1d(rows, sample), size, threads)
    return Estimates(coefficients, own, prior.mean)


def spread_over(sizes: Floats, most: int) -> Ints:
    """Rows of all sizes, from the largest, whatever their order and unit."""
    return np.argsort(-np.float32(sizes / sizes.max()), kind="stable")[:: -(-len(sizes) // most)]
