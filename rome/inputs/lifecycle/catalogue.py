"""The series that a lifecycle can name: their labels, their parents, and when they sold."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rome.history.status.lives import Inactivity
from rome.series.observations import Observations
from rome.series.side_inputs import SeriesLabels


@dataclass(frozen=True)
class _CatalogueThresholds:
    """What a new series copies from the one that it names."""

    # A key is a parent, as a category is, if over this share of the labels below it have one label
    # of it. Otherwise it is a place, as the store is in `store/product`.
    one_parent_share: float = 0.5
    # A series that has not sold for this share of a year is discontinued.
    unsold_years: float = 0.25
    # One period without a sale says too little, however long the period is.
    min_unsold_periods: int = 2


_CATALOGUE = _CatalogueThresholds()


class SeriesIndex:
    """A set of series that is searched by label."""

    def __init__(self, series: Iterable[SeriesLabels]) -> None:
        self.series = dict.fromkeys(series)
        self._by_label: dict[tuple[int, str], list[SeriesLabels]] = defaultdict(list)
        for labels in self.series:
            for pair in enumerate(labels):
                self._by_label[pair].append(labels)

    def has(self, key: int, label: str) -> bool:
        """Tell whether any series has this label of this key."""
        return (key, label) in self._by_label

    def labels_of(self, key: int) -> list[str]:
        """List the labels of a key, sorted."""
        return sorted(label for k, label in self._by_label if k == key)

    def matching(self, labels: Mapping[int, str]) -> list[SeriesLabels]:
        """List the series that have all these labels, which are by the position of their key."""
        if not labels:
            return list(self.series)
        fewest = min((self._by_label.get(pair, []) for pair in labels.items()), key=len)
        return [series for series in fewest if has_labels(series, labels)]


class Catalogue(SeriesIndex):
    """The series in the data, even those with only future rows, as seen from one origin."""

    def __init__(self, observations: Observations, origin: int) -> None:
        super().__init__(observations.row_of)
        self.observations, self.origin = observations, origin
        self.keys, self.frequency = observations.formula.keys, observations.frequency
        known = ~np.isnan(observations.values)
        past = origin - observations.start + 1
        self.with_values = set(map(tuple, observations.labels[known.any(axis=1)]))
        self.with_history = set(map(tuple, observations.labels[known[:, :past].any(axis=1)]))
        self._inactivity = Inactivity(observations.values[:, :past])
        levels, keys = observations.formula.levels, range(len(self.keys))
        # For each key, those that the formula nests it in; and of them, those that are no places.
        self.above = [
            sorted(set.intersection(*(set(level) for level in levels if k in level)) - {k})
            for k in keys
        ]
        self.parents = [[p for p in self.above[k] if self._is_parent(p, k)] for k in keys]
        self._numbers = {(k, _as_number(label)): label for k, label in self._by_label}

    def _is_parent(self, parent: int, key: int) -> bool:
        counts = Counter(label for label, _ in {(s[key], s[parent]) for s in self.series})
        return [*counts.values()].count(1) > _CATALOGUE.one_parent_share * len(counts)

    def keys_with(self, label: str) -> list[int]:
        """List the keys that have this label."""
        return [k for k in range(len(self.keys)) if self.has(k, label)]

    def spelled(self, label: str, keys: Iterable[int]) -> str:
        """Spell a code as the data do. A spreadsheet turns 007 into 7, and pandas into 7.0."""
        keys = sorted(keys, reverse=True)
        if any(self.has(k, label) for k in keys):
            return label
        number = _as_number(label)
        return next(
            (self._numbers[k, number] for k in keys if (k, number) in self._numbers),
            number if label.endswith(".0") else label,
        )

    def first_sale(self, series: SeriesLabels) -> int | None:
        """Return the first period in which a series has a value other than zero, if any."""
        if series not in self.with_values:
            return None
        values = self.observations.values[self.observations.row_of[series]]
        sold = np.flatnonzero(np.nan_to_num(values))
        return self.observations.start + int(sold[0]) if sold.size else None

    def on_sale(self, group: Sequence[SeriesLabels], *, at_origin: bool) -> set[SeriesLabels]:
        """Keep those of a group that still sold at the origin, or else when the last of them did.

        Those without a history are kept: they are yet to come.
        """
        sold = [series for series in group if series in self.with_history]
        rows = np.array([self.observations.row_of[series] for series in sold], dtype=np.int64)
        column = self.origin - self.observations.start
        if not at_origin:
            column = int(self._inactivity.last_sale[rows].max(initial=0))
        least = round(_CATALOGUE.unsold_years * self.frequency.per_year)
        stopped = self._inactivity.stopped(column, max(least, _CATALOGUE.min_unsold_periods), rows)
        return set(group) - {series for series, gone in zip(sold, stopped, strict=True) if gone}


def has_labels(series: SeriesLabels, labels: Mapping[int, str]) -> bool:
    """Tell whether a series has all these labels, which are by the position of their key."""
    return all(series[k] == label for k, label in labels.items())


def _as_number(label: str) -> str:
    digits = label.removesuffix(".0")
    return (digits.lstrip("0") or "0") if digits.isdecimal() else label
