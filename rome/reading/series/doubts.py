"""Questions about the sum of all series: measures or costs in it, or a total below it.

Each stops the run, so each has "the sum is meant" among its answers. For the labels of one column
that is an empty list in `exclude`, which leaves every other check in force.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rome.common.arrays import Floats, ratio
from rome.common.errors import listing
from rome.reading.advice import SUM_IS_MEANT, Answer, Question, excluding
from rome.reading.grid.cells import Column
from rome.reading.ledger import FEW_LABELS
from rome.reading.table.totals import is_total, subtotal_of
from rome.reading.vocabulary import (
    COST,
    INCOME,
    PERCENTAGE,
    RESULT,
    are_currencies,
    names_measures,
    words,
)
from rome.series.observations import Observations
from rome.series.statement import exact
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _DoubtThresholds:
    """When labels and values are odd enough for a question."""

    # The values of up to this many labels of a key are compared.
    max_compared: int = 4
    # Whole numbers show a count only if there are this many different ones.
    min_whole_numbers: int = 20
    # A label whose every series is this many times its counterpart may be money beside units.
    scale_ratio: float = 20.0
    # Units and their value move together, with at least this correlation.
    min_correlation: float = 0.5
    # The values of each label that are looked at for that.
    sample_size: int = 10_000
    # A key with more labels is no chart of accounts.
    max_accounts: int = 2000
    # Published parts may exceed their total by this share, through rounding and revisions.
    total_tolerance: float = 0.005


DOUBT = _DoubtThresholds()


class CostsQuestion(Question):
    """Whether labels that sound like costs are to be subtracted. No net in the file shows it."""


def keeping_one(settings: Settings, column: str, labels: Sequence[str]) -> list[Answer]:
    """List the answers that each leave one label of a column, which is no percentage."""
    return [
        Answer(excluding(settings, column, [x for x in labels if x != label]), f"only {label}")
        for label in labels[:FEW_LABELS]
        if not PERCENTAGE.search(label.casefold())
    ]


def keeping_all(settings: Settings, column: str) -> Answer:
    """Return the answer that the sum over a column's labels is meant."""
    if settings.exclude.get(column):
        return SUM_IS_MEANT
    return Answer(excluding(settings, column, ()), "the sum of all its labels is meant")


def all_count(settings: Settings, column: str) -> bool:
    """Tell whether the settings say that the sum over a column's labels is meant."""
    return settings.exclude.get(column) == ()


def mixed_measures(settings: Settings, column: str, labels: Sequence[str]) -> Question:
    """Return the question whether a column's labels are measures or versions."""
    kinds = "currencies" if are_currencies(labels) else "measures or versions"
    return Question(
        f"The total adds up {listing(labels)} in {column!r}, which may be {kinds} that have no "
        "sum. Keep one, by naming the others in `exclude`, or say that the sum is meant.",
        *keeping_one(settings, column, labels),
        keeping_all(settings, column),
    )


def has_no_sum(
    column: str, labels: Sequence[str], settings: Settings, unused: Mapping[str, Column]
) -> bool:
    """Tell whether a column's labels name measures, versions, or the currencies of the values.

    The values are in one currency if their heading names it, as "Amount USD" does, or is closer to
    that of a column with one currency, as "Converted Amount" is to "Converted Currency".
    """
    if not are_currencies(labels):
        return names_measures(column, labels)
    said = set(words(settings.value or ""))
    return not said.intersection(map(str.casefold, labels)) and not any(
        said.intersection(words(name)).difference(words(column))
        and len(currencies := cells.distinct()) == 1
        and are_currencies(currencies, fewest=1)
        for name, cells in unused.items()
    )


def doubt_measures(
    observations: Observations, settings: Settings, unused: Mapping[str, Column]
) -> None:
    """Ask about a key whose labels name different measures, or whose values are unlike.

    The total also adds up the currencies of a column that is no key.
    """
    for name, cells in unused.items():
        labels = cells.distinct() if len(cells.texts) <= DOUBT.max_accounts else []
        is_mixed = are_currencies(labels) and has_no_sum(name, labels, settings, unused)
        if is_mixed and not all_count(settings, name):
            raise mixed_measures(settings, name, labels)
    for key, column in zip(observations.formula.keys, observations.labels.T, strict=True):
        labels = sorted(set(column))
        few = 1 < len(labels) <= min(DOUBT.max_compared, len(column) // 2)
        if not all_count(settings, key) and (
            has_no_sum(key, labels, settings, unused)
            or (few and _are_unlike([observations.values[column == x] for x in labels]))
        ):
            raise mixed_measures(settings, key, labels)


def _are_unlike(groups: Sequence[Floats]) -> bool:
    """Tell whether groups of equally many series show two signs of being measures of one thing.

    The signs are other scales, whole numbers in only some, and changes that correlate. Any one of
    them is common among products or channels.
    """
    if len({len(group) for group in groups}) > 1:
        return False
    sizes = sorted((np.nansum(np.abs(group), axis=1) for group in groups), key=np.sum)
    apart = (sizes[0] > 0) & (sizes[-1] > DOUBT.scale_ratio * sizes[0])
    fractions = _counts_beside_fractions(groups)
    if apart.all() and fractions:
        return True
    return bool(fractions or (len(groups) == 2 and apart.all())) and any(
        move_together(*pair) for pair in combinations(groups, 2)
    )


def move_together(one: Floats, other: Floats) -> bool:
    """Tell whether the changes of two groups of series correlate, on average over the pairs."""
    x, y = (np.nan_to_num(np.diff(group)) for group in (one, other))
    norms = np.linalg.norm(x, axis=1) * np.linalg.norm(y, axis=1)
    return bool(np.mean(ratio(np.sum(x * y, axis=1), norms, 0.0)) > DOUBT.min_correlation)


def _counts_beside_fractions(groups: Sequence[Floats]) -> bool:
    """Tell whether some groups of series have only whole numbers, and others mostly not."""
    samples = [group.ravel()[: DOUBT.sample_size] for group in groups]
    numbers = [np.unique(sample[~np.isnan(sample)]) for sample in samples]
    fractions = [np.mean(x != x.round()) for x in numbers if len(x) >= DOUBT.min_whole_numbers]
    return bool(fractions) and min(fractions) == 0 and max(fractions) > 0.5


def doubt_costs(observations: Observations) -> None:
    """Ask about a total that adds costs to income, both as positive amounts."""
    found = []
    for key, column in zip(observations.formula.keys, observations.labels.T, strict=True):
        costs, incomes, others = _costs_and_incomes(column)
        if costs and incomes and np.nansum(observations.values[np.isin(column, costs)]) > 0:
            found.append((len(others), key, costs, incomes))
    if found:
        _, key, costs, incomes = min(found)
        raise CostsQuestion(
            f"The total adds {listing(costs, 3)} to {listing(incomes, 3)} in {key!r}. For a net, "
            "list all the costs in the setting `subtract`. If the sum is meant, set it to {}.",
            Answer({"subtract": {key: tuple(costs)}}, "these are all the costs"),
            Answer({"subtract": {}}, "the sum is meant"),
        )


def _costs_and_incomes(column: np.ndarray) -> tuple[list[str], list[str], list[str]]:
    """Sort a key's labels into costs, incomes and others, leaving out totals and results."""
    labels = sorted(set(column))
    if len(labels) > DOUBT.max_accounts:
        return [], [], []
    labels = [label for label in labels if not (is_total(label) or RESULT.search(label))]
    costs = [*filter(COST.search, labels)]
    incomes = [label for label in labels if INCOME.search(label) and label not in costs]
    return costs, incomes, [label for label in labels if label not in (*costs, *incomes)]


def doubt_results(observations: Observations, settings: Settings) -> None:
    """Ask about series among accounts that are named as subtotals or nets, but matched no sum."""
    columns = dict(zip(observations.formula.keys, observations.labels.T, strict=True))
    if not settings.subtract and not any(_costs_and_incomes(c)[0] for c in columns.values()):
        return
    for key, column in columns.items():
        labels = sorted(set(column))
        names = [label for label in labels if RESULT.search(label) or subtotal_of(label)]
        if 0 < len(names) < len(labels) and not all_count(settings, key):
            raise Question(
                f"The total includes {listing(names)}, which may be worked out from the other "
                "accounts, and so count them twice. Name them in `exclude` if so.",
                excluding(settings, key, names),
                keeping_all(settings, key),
            )


def doubt_excluded_totals(observations: Observations, excluded: Mapping[str, float]) -> None:
    """Ask about a history that exceeds the totals which `exclude` leaves out, given by label."""
    subtotals = {label: amount for label, amount in excluded.items() if subtotal_of(label)}
    totals = {label: amount for label, amount in excluded.items() if label not in subtotals}
    if totals:
        name = max(totals, key=totals.__getitem__)
        amount = totals[name]
    else:
        name, amount = listing(subtotals), sum(subtotals.values())
    rest = float(np.nansum(observations.values)) if amount > 0 else 0.0
    if 0 < amount * (1 + DOUBT.total_tolerance) < rest:
        raise Question(
            f"The series sum to {exact(rest)}, which is more than the {exact(amount)} of {name} "
            "that `exclude` leaves out, so some may lie inside others. Name those in `exclude` "
            "too. If none does, see `totals`.",
            SUM_IS_MEANT,
        )
