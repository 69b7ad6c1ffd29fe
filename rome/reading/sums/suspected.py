"""Series that may be totals, on evidence too weak to leave them out."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Ints, ratio
from rome.hierarchy.formula import Formula
from rome.hierarchy.nodes import Labels, group_by, label_codes, membership
from rome.reading.sums.evidence import SumEvidence
from rome.reading.sums.search import groupings
from rome.reading.vocabulary import LIKE_A_BLOC, LIKE_A_TOTAL


@dataclass(frozen=True)
class _SuspicionThresholds:
    """When a series is so steadily just above the sum of its siblings that it may total them."""

    # A total is no less than its parts, so the series must reach their sum in this share of the
    # periods.
    above_share: float = 0.95
    # Far above the rest, it is only a large series: they must come to over this share of it.
    min_rest_share: float = 0.8
    # That share is taken at this quantile of the periods, which allows for a few exceptions.
    low_quantile: float = 0.1
    # With fewer periods, the pattern may be chance.
    min_periods: int = 12
    # With fewer siblings, too, the pattern may be chance.
    min_others: int = 3


_SUSPICION = _SuspicionThresholds()


def suspected_totals(
    formula: Formula, labels: Labels, evidence: SumEvidence, rows: Ints
) -> Iterator[tuple[int, str]]:
    """Yield each series that is the largest of its siblings and looks like their total.

    With its row comes the reason, as the end of a sentence.
    """
    codes, values = label_codes(labels).T, evidence.values
    values = values if len(rows) == len(values) else values[rows]
    sizes, keys = values.sum(axis=1), range(len(formula.keys))
    for grouping in groupings(formula):
        if len(grouping) < len(keys) - 1 and grouping:
            continue
        group = group_by(codes[list(grouping)][:, rows], len(rows))
        counts = np.bincount(group)
        largest = np.lexsort((sizes, group))[np.cumsum(counts) - 1][counts > 2]
        if not largest.size:
            continue
        unshared_labels = labels[rows[largest]][:, [k for k in keys if k not in grouping]]
        names = [" / ".join(row) for row in unshared_labels]
        rest = membership(group)[group[largest]] @ values - values[largest]
        shares = ratio(rest, values[largest], 0.0)
        above = np.mean(shares <= 1 + 1e-6, axis=1) >= _SUSPICION.above_share
        nearly = above & (
            np.quantile(shares, _SUSPICION.low_quantile, axis=1) > _SUSPICION.min_rest_share
        )
        nearly &= (counts[group[largest]] > _SUSPICION.min_others) & (
            values.shape[1] >= _SUSPICION.min_periods
        )
        # Among many groups, chance gives a few like that. A total has one name in most of them.
        often = Counter(name for name, is_near in zip(names, nearly, strict=True) if is_near)
        for k, name in enumerate(names):
            if LIKE_A_TOTAL.search(name) or LIKE_A_BLOC.search(name):
                yield (
                    int(rows[largest[k]]),
                    "is the largest of its group, and is named like a total",
                )
            elif nearly[k] and 2 * often[name] > len(names):
                share = f"{np.median(shares[k]):.0%}"
                yield (
                    int(rows[largest[k]]),
                    f"is always just above the rest of its group ({share} of it)",
                )
