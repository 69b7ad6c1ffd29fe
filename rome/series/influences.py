"""What is known ahead to move the series: holidays, the user's events, and drivers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools
from rome.hierarchy.nodes import Labels


@dataclass(frozen=True)
class Audience:
    """Some bottom series: by the place of a key, its labels. With no key, all of them."""

    labels: tuple[tuple[int, str], ...] = ()

    def among(self, labels: Labels) -> Bools:
        chosen = np.ones(len(labels), dtype=bool)
        for key, label in self.labels:
            chosen &= labels[:, key] == label
        return chosen


@dataclass(frozen=True)
class Occasion:
    """One time that an event takes place, from one of NumPy's days to another."""

    name: str
    audience: Audience
    first: int
    last: int


@dataclass(frozen=True)
class Influences:
    holidays: Mapping[str, Audience]  # by the code of a country or subdivision
    events: Sequence[Occasion]
    drivers: Sequence[str]  # of the observations' drivers, those to use
