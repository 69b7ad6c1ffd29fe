"""The public `Hierarchy`, which validates a user's keys or matrices and wraps a `Structure`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rome.common.arrays import Floats
from rome.common.errors import InputError, suggestion
from rome.hierarchy.formula import parse_formula
from rome.hierarchy.nodes import BLANK, build_nodes
from rome.hierarchy.structure import Structure, constraints_of, independent_rows

if TYPE_CHECKING:
    import pandas as pd


class Hierarchy:
    """The series of a forecasting problem, and the sums that must hold between them.

    Make one with `from_keys`, `from_summing_matrix` or `from_constraints`. Arrays that go with it
    have a row for each of `ids`, in that order, and `len` gives the number of rows.

    Examples:
        >>> keys = {"state": ["A", "A", "B"], "city": ["x", "y", "z"]}
        >>> Hierarchy.from_keys(keys, "state/city").ids
        ('total', 'state=A', 'state=A/city=x', 'state=A/city=y', 'state=B/city=z')
    """

    def __init__(self, *, _structure: Structure) -> None:
        self._structure = _structure

    @classmethod
    def from_keys(cls, frame: Any, formula: str) -> Hierarchy:
        """Make a hierarchy from a table whose key columns name the bottom series.

        Args:
            frame: A pandas frame, or anything that `pandas.DataFrame` accepts. Rows may repeat,
                and columns that the formula does not name are ignored.
            formula: The key columns, where `a/b` nests, `*` crosses and brackets group, as in
                `"state/region * product"`.

        Returns:
            A hierarchy with the aggregates first, then the bottom series in order of first
            appearance. A parent with one child shares that child's row.

        Raises:
            InputError: If the formula cannot be read or names a missing column, the table has no
                rows, or there would be too many nodes.
        """
        import pandas as pd

        parsed = parse_formula(formula)
        table = pd.DataFrame(frame)
        for key in parsed.keys:
            if key not in table.columns:
                hint = suggestion(key, [str(name) for name in table.columns])
                raise InputError(f"The hierarchy names {key!r}, which is not a column. {hint}")
        if table.empty:
            raise InputError("The table of keys has no rows. Give it one for each bottom series.")
        keys = table[list(parsed.keys)].drop_duplicates().astype(object)
        keys = keys.where(keys.notna() & (keys != ""), BLANK).astype(str).drop_duplicates()
        return cls(_structure=Structure.of_nodes(build_nodes(parsed, keys.to_numpy(dtype=object))))

    @classmethod
    def from_summing_matrix(cls, S: Any, ids: Sequence[str] | None = None) -> Hierarchy:
        """Make a hierarchy from a summing matrix.

        Args:
            S: The summing matrix, dense or sparse, series x bottom series, with the identity
                block last.
            ids: A distinct name for each series. By default, its row number as text.

        Returns:
            A hierarchy with the rows of S, in their order.

        Raises:
            InputError: If S is not a matrix of finite numbers that ends in the identity, or `ids`
                does not name each series once.
        """
        summing = _as_sparse(S, "The summing matrix")
        n, n_bottom = summing.shape
        if n < n_bottom or (summing[n - n_bottom :] != sparse.eye_array(n_bottom)).nnz:
            raise InputError(
                f"The summing matrix is {n} x {n_bottom}, so its last {n_bottom} rows must be the "
                "identity. Put the bottom series last, in the order of the columns."
            )
        return cls(_structure=Structure(_named(ids, n), constraints_of(summing), summing))

    @classmethod
    def from_constraints(cls, C: Any, ids: Sequence[str] | None = None) -> Hierarchy:
        """Make a hierarchy from any linear constraints C y = 0.

        Args:
            C: The constraint matrix, dense or sparse, constraints x series. Redundant rows are
                dropped.
            ids: A distinct name for each series. By default, its row number as text.

        Returns:
            A hierarchy with a row for each column of C. It has no bottom series, so it has no
            summing matrix, and methods that need one refuse it.

        Raises:
            InputError: If C is not a matrix of finite numbers, or `ids` does not name each series
                once.
        """
        constraints = _as_sparse(C, "The constraint matrix")
        names = _named(ids, constraints.shape[1])
        return cls(_structure=Structure(names, constraints[independent_rows(constraints)]))

    @property
    def ids(self) -> tuple[str, ...]:
        """The id of each series, in the order of the arrays' rows."""
        return self._structure.ids

    @property
    def constraint_matrix(self) -> sparse.csr_array:
        """The sparse matrix C, of full row rank: forecasts y are coherent when C y = 0."""
        return self._structure.constraint_matrix

    @property
    def summing_matrix(self) -> sparse.csr_array:
        """The sparse summing matrix S, series x bottom series.

        Raises:
            InputError: If the hierarchy was made from constraints.
        """
        return self._structure.summing_matrix

    def aggregate(self, bottom: ArrayLike) -> Floats:
        """Sum values of the bottom series to every series of the hierarchy.

        Args:
            bottom: Bottom series x time, or one value for each bottom series.

        Returns:
            The coherent values S @ bottom, with a row for each of `ids`.

        Raises:
            InputError: If `bottom` does not have a row for each bottom series, or the hierarchy
                was made from constraints.
        """
        values = np.asarray(bottom, dtype=np.float64)
        if values.shape[:1] != self.summing_matrix.shape[1:]:
            raise InputError(
                f"bottom has shape {values.shape}. Give it one row for each of the "
                f"{self.summing_matrix.shape[1]} bottom series."
            )
        return self.summing_matrix @ values

    def to_frame(self) -> pd.DataFrame:
        """List the nodes of every level.

        Returns:
            A pandas frame with each node's `row` in the arrays and its `series_id`. For a
            hierarchy made from keys it also has the `level` and a column for each key, which is
            empty where the node sums over that key. Several nodes may share a row.
        """
        import pandas as pd

        nodes = self._structure.nodes
        if nodes is None:
            return pd.DataFrame({"row": range(len(self)), "series_id": self.ids})
        frame = pd.DataFrame({"row": nodes.row, "series_id": nodes.ids, "level": nodes.level_of})
        return frame.join(pd.DataFrame(nodes.labels, columns=nodes.formula.keys), rsuffix="_key")

    def __len__(self) -> int:
        return len(self._structure.ids)

    def __repr__(self) -> str:
        return f"Hierarchy({len(self)} series, {self.constraint_matrix.shape[0]} constraints)"


def structure_of(hierarchy: Hierarchy) -> Structure:
    """Return the internal structure that a public hierarchy wraps."""
    return hierarchy._structure  # noqa: SLF001  (the one way in, beside the class itself)


def hierarchy_of(structure: Structure) -> Hierarchy:
    """Wrap an internal structure as a public hierarchy."""
    return Hierarchy(_structure=structure)


def _named(ids: Sequence[str] | None, n: int) -> tuple[str, ...]:
    names = tuple(map(str, range(n) if ids is None else ids))
    if len(names) != n or len(set(names)) != n:
        raise InputError(
            f"ids has {len(names)} names, {len(set(names))} of them distinct, "
            f"for {n} series. Give each series one name of its own."
        )
    return names


def _as_sparse(matrix: Any, name: str) -> sparse.csr_array:
    try:
        values = matrix if sparse.issparse(matrix) else np.asarray(matrix, dtype=np.float64)
        result = sparse.csr_array(values, dtype=np.float64, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a table of numbers alone: {error}") from error
    if result.ndim != 2 or result.shape[1] == 0:
        raise InputError(f"{name} has shape {result.shape}. It needs rows and columns.")
    if not np.isfinite(result.data).all():
        raise InputError(f"{name} holds NaN or infinity. Replace them with numbers.")
    result.sum_duplicates()
    result.eliminate_zeros()
    return result
