"""The regression coefficients of many series, each shrunk towards a prior pooled over them."""

from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Floats, Ints
from rome.common.cores import map_chunks
from rome.pipeline.prepare.effects.likelihood import FilteredRegression, Likelihood
from rome.pipeline.prepare.effects.pooling import ColumnRoles, PooledPrior

_SAMPLE, _SAMPLE_CELLS = 256, 10_000_000  # series to learn from, and cells of their precisions
_CHUNK_CELLS = 1_000_000
_WORKING_ROWS = 8  # arrays of a series' length that its regression holds


@dataclass(frozen=True, eq=False)
class PooledEstimates:
    """The posterior coefficients of n series, for p regressors."""

    coefficients: Floats  # n x p
    data_weight: Floats  # n x p: the share of each that is from the series, and not from the prior
    mean: Floats  # p: of the pooled prior


def fit_effects(
    regression: FilteredRegression,
    sizes: Floats,
    centre: Floats,
    roles: ColumnRoles,
    threads: int,
) -> PooledEstimates:
    """Learn a pooled prior from a sample of the series, and estimate each series under it.

    The series depart from `centre`, and from each other, only on evidence.
    """
    design = regression.design
    n, individual, periods = design.individual.shape
    coefficients, data_weight = np.zeros((2, n, design.width))
    if not n:
        return PooledEstimates(coefficients, data_weight, centre)
    size = max(1, _CHUNK_CELLS // (design.width**2 + (individual + _WORKING_ROWS) * periods))
    sample = sample_by_size(sizes, min(_SAMPLE, max(8, _SAMPLE_CELLS // design.width**2)))
    parts = map_chunks(regression.likelihood, sample, size, threads)
    likelihood = Likelihood(
        *map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True))
    )
    prior = PooledPrior.learn(likelihood, centre, roles)
    coefficients[sample], data_weight[sample] = prior.coefficients(likelihood)

    def fill(chunk: Ints) -> None:
        coefficients[chunk], data_weight[chunk] = prior.coefficients(regression.likelihood(chunk))

    rest = np.setdiff1d(np.arange(n), sample)  # those that share their columns go together
    map_chunks(fill, rest[np.argsort(design.first_alike[rest], kind="stable")], size, threads)
    return PooledEstimates(coefficients, data_weight, prior.mean)


def sample_by_size(sizes: Floats, most: int) -> Ints:
    """Pick up to `most` rows of all sizes, from the largest, whatever their order and unit."""
    return np.argsort(-np.float32(sizes / sizes.max()), kind="stable")[:: -(-len(sizes) // most)]
