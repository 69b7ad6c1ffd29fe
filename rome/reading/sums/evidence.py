"""Testing whether a series is the sum of some others, and whether chance could have made it so."""

from dataclasses import dataclass
from math import lgamma, log

import numpy as np

from rome.common.arrays import Bools, Floats, Ints
from rome.reading.table.totals import agrees, slack

# Bits of evidence, net of the freedom in choosing the parts. A series that is CERTAIN to be a sum
# is left out. One that is only LIKELY is kept, with a warning.
CERTAIN, LIKELY = 25.0, 8.0


@dataclass(frozen=True)
class _EvidenceThresholds:
    """In how many periods a series must match a sum."""

    # A match in fewer periods may be chance, so it is at most LIKELY.
    min_periods: int = 6
    # A mistake may spoil a true sum now and then: in up to this share of the periods that match.
    max_mismatch_share: float = 0.05
    # A match in a smaller share of the series' known periods says too little about the rest.
    min_tested_share: float = 0.25


_EVIDENCE = _EvidenceThresholds()


@dataclass(frozen=True, eq=False)
class SumEvidence:
    """The values (series x periods) against which a candidate sum is tested."""

    values: Floats  # zero where there is none
    known: Bools
    unknown: Bools  # a row with no value
    step: float  # the unit to which the values are rounded

    def bits(self, row: int, parts: Ints, searched: int) -> float:
        """Return the evidence, in bits, that `row` is the sum of `parts`, out of `searched` rows.

        It is at most LIKELY with few periods or a mismatch, and zero if the row is no sum. Only
        what the largest part and a trend cannot predict counts: series that are constant, or are
        shares of one budget, add up by accident.
        """
        stated, summed = self.values[row], self.values[parts].sum(axis=0)
        tested = self.known[row] & ~self.unknown[parts].any(axis=0)
        right = agrees(stated, summed, len(parts), self.step)
        # An office may publish a sum for longer than some of its parts.
        lacking = ~self.known[parts].all(axis=0) & (stated > summed)
        mismatches = np.count_nonzero(tested & ~right & ~lacking)
        tested &= right
        if mismatches > _EVIDENCE.max_mismatch_share * tested.sum() or tested.sum() < max(
            2, self.known[row].sum() * _EVIDENCE.min_tested_share
        ):
            return 0.0
        predictors = [np.ones(len(stated)), np.arange(len(stated))]
        if len(parts) > 1:
            predictors.append(self.values[parts[np.abs(self.values[parts]).sum(axis=1).argmax()]])
        few = tested.sum() < _EVIDENCE.min_periods
        design, stated = np.array(predictors).T[tested][:, -1 if few else 0 :], stated[tested]
        residuals = np.abs(stated - design @ np.linalg.lstsq(design, stated)[0])
        width = 2 * slack(stated, len(parts), self.step) + self.step
        _, distinct = np.unique(stated, return_index=True)
        bits = np.log2(np.maximum(2 * residuals / width, 1))[distinct].sum()
        choices = (
            lgamma(searched + 1) - lgamma(len(parts) + 1) - lgamma(max(searched - len(parts), 1))
        )
        bits -= choices / log(2)
        return min(bits, LIKELY) if few or mismatches else float(bits)
