"""Top-down and middle-out: one level's forecasts, split among the bottom series.

The shares are the forecast proportions, or the proportions of the historical averages.
"""

import numpy as np

from rome.common.arrays import Floats, Ints, known_mean, ratio
from rome.common.errors import InputError, suggestion
from rome.hierarchy.nodes import Nodes, first_of, membership
from rome.hierarchy.structure import Structure


def split_down(
    hierarchy: Structure, base: Floats, level: str | int, history: Floats | None
) -> Floats:
    """Return bottom forecasts that sum to the base forecasts of `level`.

    With `history`, the shares are those of the historical means. Without, each node is split in
    proportion to its children's base forecasts, level by level.
    """
    chain = lineage(hierarchy, level)
    if history is None:
        reference = base
    else:
        chain = [chain[0], chain[-1]]
        reference = np.nan_to_num(known_mean(np.nan_to_num(history), axis=1))[:, None]
    values = base[chain[0]]  # for each bottom series, the forecast of its ancestor at this level
    for parents, children in zip(chain, chain[1:], strict=False):  # noqa: RUF007
        child = np.unique(children, return_inverse=True)[1]
        first = first_of(child)
        parent = np.unique(parents[first], return_inverse=True)[1]
        siblings, child_values = membership(parent), reference[children[first]]
        equal = 1 / siblings.sum(axis=1)[parent, None]
        # Each child takes a part of the gap to its parent, by its size. That is its plain share
        # where siblings have one sign, and stays finite where their sum is near zero.
        share = ratio(np.abs(child_values), (siblings @ np.abs(child_values))[parent], equal)
        values = child_values[child] + share[child] * (
            values - (siblings @ child_values)[parent][child]
        )
    return values


def lineage(hierarchy: Structure, level: str | int) -> list[Ints]:
    """Return, for each level from `level` down, the row that holds each bottom series.

    A number is a depth, and 0 the top. A crossed hierarchy is descended in its formula's order.
    """
    if hierarchy.nodes is not None:
        return _keyed_lineage(hierarchy.nodes, level)
    chain = _tree_lineage(hierarchy)
    if not isinstance(level, int) or not 0 <= level < len(chain):
        raise InputError(
            f"middle is {level!r}. A summing matrix has no names for its levels: give a depth "
            f"from 0 to {len(chain) - 1}."
        )
    return chain[level:]


def _keyed_lineage(nodes: Nodes, level: str | int) -> list[Ints]:
    """Read the lineage from the formula of a hierarchy that was made from keys."""
    names, levels = nodes.formula.level_names, nodes.formula.levels
    if isinstance(level, int) and 0 <= level <= len(nodes.formula.keys):
        level = names[levels.index(tuple(range(level)))]
    if level not in names:
        raise InputError(f"middle is {level!r}, which is no level. {suggestion(str(level), names)}")
    chain = [names.index(str(level))]
    for later in range(chain[0] + 1, len(levels)):
        if set(levels[later]) > set(levels[chain[-1]]):
            chain.append(later)
    return [nodes.row[nodes.owner[k]] for k in chain]


def _tree_lineage(hierarchy: Structure) -> list[Ints]:
    """Read the lineage from the top out of a summing matrix, which has to be a tree."""
    S = hierarchy.summing_matrix
    n, n_bottom = S.shape
    depth, holder = np.zeros(n_bottom, dtype=np.int64), np.full(n_bottom, -1)
    chain: list[Ints] = []
    for row in np.argsort(-np.diff(S.indptr), kind="stable"):
        entries = slice(S.indptr[row], S.indptr[row + 1])
        leaves = S.indices[entries]
        if len(set(holder[leaves])) != 1 or np.any(S.data[entries] != 1):
            raise InputError(
                f"Top-down and middle-out need a tree of plain sums, and {hierarchy.ids[row]} is "
                "no branch of one. Make a crossed hierarchy with Hierarchy.from_keys."
            )
        if depth[leaves[0]] == len(chain):
            chain.append(np.arange(n - n_bottom, n))
        chain[depth[leaves[0]]][leaves] = row
        holder[leaves] = row
        depth[leaves] += 1
    return chain
