"""Constraint matrices C, for which coherent means C y = 0."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from rome.common.arrays import Ints
from rome.common.linalg import Gram


@dataclass(frozen=True)
class _RankTolerances:
    """How redundant constraints are told from independent ones, on rows of length one."""

    # Pivoted QR needs a dense matrix, so one with more cells is factored sparsely instead.
    dense_cells: int = 4_000_000
    # A smaller diagonal entry of the QR factor is zero but for rounding.
    qr_pivot: float = 1e-10
    # This ridge lets C C' be factored although redundant rows make it singular.
    ridge: float = 1e-13
    # A pivot has to be well clear of the ridge for its row to be independent.
    sparse_pivot: float = 1e-8


_RANK = _RankTolerances()


def constraints_of(summing: sparse.csr_array) -> sparse.csr_array:
    """Return the constraint matrix C = [I, -S_upper] of a summing matrix S."""
    n_upper = summing.shape[0] - summing.shape[1]
    return sparse.hstack(
        [sparse.eye_array(n_upper), -summing[:n_upper]], format="csr"
    ).sorted_indices()


def local_constraints(summing: sparse.csr_array) -> sparse.csr_array:
    """Return constraints equivalent to C, with each aggregate as the sum of its largest parts.

    These have a fraction of the entries, which a general solver needs to be quick.
    """
    n_upper, n_bottom = summing.shape[0] - summing.shape[1], summing.shape[1]
    members = (summing[:n_upper] != 0).astype(np.int64)
    sizes, shared = members.sum(axis=1), (members @ members.T).tocoo()
    inside = (shared.data == sizes[shared.col]) & (shared.data < sizes[shared.row])
    wholes, parts = shared.row[inside], shared.col[inside]
    bottoms = np.split(members.indices, members.indptr[1:-1])
    taken_by, chosen = np.full(n_bottom, -1), []
    for k in np.lexsort((-sizes[parts], wholes)):
        if wholes[k] not in taken_by[bottoms[parts[k]]]:
            taken_by[bottoms[parts[k]]] = wholes[k]
            chosen.append(k)
    entries = (np.ones(len(chosen)), (wholes[chosen], parts[chosen]))
    C = constraints_of(summing)
    # SciPy would else sort them in place at first use, and so change later sums' last digits.
    return (C - sparse.csr_array(entries, shape=(n_upper, n_upper)) @ C).sorted_indices()


def independent_rows(matrix: sparse.csr_array) -> Ints:
    """Return the numbers of linearly independent rows that span all the rows of a matrix."""
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    rows = np.flatnonzero(lengths)
    if not rows.size:
        return rows
    unit = sparse.csr_array(sparse.diags_array(1 / lengths[rows]) @ matrix[rows])
    if np.prod(unit.shape) <= _RANK.dense_cells:
        triangle, order = linalg.qr(unit.T.toarray(), mode="r", pivoting=True)
        return np.sort(rows[order[: np.sum(np.abs(triangle.diagonal()) > _RANK.qr_pivot)]])
    # In the factor of C C', a row that the earlier ones span leaves only the ridge as its pivot.
    pivots = Gram(unit).factor(np.ones(unit.shape[1]), ridge=_RANK.ridge).pivots()
    return rows[pivots > _RANK.sparse_pivot]
