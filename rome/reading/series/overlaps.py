"""Series that stand beside a total and yet lie inside it, as towns do beside their regions."""

from collections.abc import Iterator

import numpy as np

from rome.common.arrays import Bools, Ints
from rome.common.errors import listing
from rome.hierarchy.nodes import membership
from rome.reading.advice import Doubt, SettingsChange, excluding
from rome.reading.series.doubts import DOUBT
from rome.reading.sums.candidates import parts_of
from rome.reading.sums.search import MOST_SERIES
from rome.reading.table.totals import is_total
from rome.reading.vocabulary import LIKE_A_TOTAL
from rome.series.observations import Observations
from rome.settings.schema import Settings


def leaving_out(
    observations: Observations, row: int, kept: Bools, doubted: Bools, settings: Settings
) -> list[SettingsChange]:
    """List changes to `exclude` that leave out the `doubted` totals, by a key of the one in `row`.

    Where that is named like a grand total, and is nearly the sum of only some of the `kept` series,
    the first change also names the others.
    """
    labels, keys = observations.labels, observations.formula.keys
    for k, name in enumerate(labels[row]):
        if is_total(name) or LIKE_A_TOTAL.search(name):
            outside = _outside(observations, k, name, kept)
            choices = [[name, *outside]] * bool(outside) + [[name]]
            return [excluding(settings, keys[k], names) for names in choices]
    for k, name in enumerate(labels[row]):
        if name in (names := set(labels[doubted, k]) - set(labels[kept & ~doubted, k])):
            return [excluding(settings, keys[k], sorted(names))]
    return []


def _outside(observations: Observations, k: int, name: str, kept: Bools) -> list[str]:
    """List the labels of a key that are not needed to make up the series labelled `name`."""
    rows = kept | (observations.labels[:, k] == name)
    names, group = np.unique(observations.labels[rows, k], return_inverse=True)
    if len(names) > MOST_SERIES:
        return []
    sums, total = membership(group) @ np.nan_to_num(observations.values[rows]), names == name
    if not sums[total].any():
        return []
    parts = parts_of(sums, int(np.argmax(total)), ~total, 1.0)
    if parts is None or not np.allclose(
        sums[parts].sum(axis=0), sums[total], DOUBT.total_tolerance
    ):
        return []
    outside = ~total & ~np.isin(np.arange(len(names)), parts)
    return names[outside].tolist() if sums[outside].sum() < sums[total].sum() else []


def doubt_outsiders(
    observations: Observations, sums: dict[int, Ints], kept: Bools, settings: Settings
) -> Iterator[Doubt]:
    """Doubt the series that are in none of the `sums`, if one is named like a grand total."""
    sizes = np.nansum(observations.values, axis=1) if sums else np.empty(0)
    for k, key in enumerate(observations.formula.keys):
        column = observations.labels[:, k]
        totals = {row: parts for row, parts in sums.items() if LIKE_A_TOTAL.search(column[row])}
        if not totals or any((column[parts] == column[row]).all() for row, parts in totals.items()):
            continue
        inside = {label for parts in sums.values() for label in column[parts]}
        if outside := sorted(set(column[kept & (sizes > 0)]) - inside):
            names = listing(sorted(set(column[list(totals)])), 3)
            text = (
                f"{names} does not add in {listing(outside, 3)}, "
                "which may lie inside its parts and so count twice. Name them in `exclude` if so, "
                "or see `totals`."
            )
            may_fit = sizes[kept & np.isin(column, outside)].sum() < sizes[list(totals)].sum()
            yield Doubt(text, [excluding(settings, key, outside)] * bool(may_fit))
