"""Validating a lifecycle. Each error gives the line, the cause and the remedy."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NoReturn

from rome.common.errors import InputError, and_list, suggestion
from rome.inputs.lifecycle.catalogue import Catalogue, SeriesIndex
from rome.inputs.lifecycle.links import Link, deepest_keys, named_series
from rome.inputs.lifecycle.precedence import Settled, are_crossed
from rome.inputs.lifecycle.rows import Row
from rome.series.side_inputs import SeriesLabels

_IF_NEW = "If it is new, say what it is `like` or what it `replaces`."


def check_rows(
    rows: Sequence[Row], links: Sequence[Link], catalogue: Catalogue, index: SeriesIndex
) -> None:
    """Raise for a row that names nothing, or whose series there is no way to forecast."""
    unresolved = {
        row: column
        for row in rows
        for column, label in row.named.items()
        if not named_series(row, label, catalogue, index)[1]
    }
    if unresolved:
        _refuse_unresolved(unresolved, rows, catalogue, index)
    _check_likes(links, catalogue)
    linked = {link.new for link in links}
    forecastable = catalogue.with_values | linked
    for row in rows:
        _check_labels(row, catalogue, index)
        chosen = index.matching(row.labels)
        if not row.named and forecastable.isdisjoint(chosen):
            cause = "has no values" if chosen else "is no series: these labels never come together"
            raise InputError(f"{row.where}: {row.name} {cause}. {_IF_NEW}")
        if row.scale is not None and not row.named and linked.isdisjoint(chosen):
            raise InputError(
                f"{row.where}: `scale` has nothing to scale. It is a size against the series in "
                f"`like` or `replaces`: name one for {row.name}, or remove the `scale`."
            )
        for column, label in row.named.items():
            if forecastable.isdisjoint(named_series(row, label, catalogue, index)[1]):
                raise InputError(
                    f"{row.where}: `{column}` names {label!r}, which has no values. Name another, "
                    "or add a row that says what that one is `like`."
                )


def check_dates(settled: Settled, catalogue: Catalogue) -> None:
    """Raise for a start that comes after the series' sales, or after its end in another row."""
    life, start_row, end_row = settled.life, settled.start_row, settled.end_row
    if life.start is None or start_row is None:
        return
    name, label = " / ".join(life.labels) or "The series", catalogue.frequency.label
    if (sold := catalogue.first_sale(life.labels)) is not None and sold < life.start:
        alone = len(catalogue.matching(start_row.labels)) == 1
        exception = "" if alone else ", or give this series a row with that start and all its keys"
        raise InputError(
            f"{start_row.where}: {name} starts in {label(life.start)}, but has sales from "
            f"{label(sold)}. Set `start` to {label(sold)} or leave it empty{exception}. To keep "
            "trial sales from the models, name their periods in `ignore`."
        )
    ends_first = end_row and life.end is not None and life.end < life.start
    if end_row and ends_first and not are_crossed(start_row, end_row, catalogue):
        raise InputError(
            f"{start_row.where} and {end_row.where}: {name} ends in {label(life.end or 0)}, before "
            f"its start in {label(life.start)}. Correct one of the dates."
        )


def in_order(settled: Mapping[SeriesLabels, Settled]) -> list[SeriesLabels]:
    """Order the series so that each follows those that it names, and raise for a cycle."""
    graph = {series: [link.old for link in one.links] for series, one in settled.items()}
    try:
        return [series for series in TopologicalSorter(graph).static_order() if series in settled]
    except CycleError as error:
        cycle = error.args[1][:0:-1]
        rows = [link.row for series in cycle for link in settled[series].links if link.old in cycle]
        _refuse_cycle(rows, [" / ".join(series) for series in cycle])


def _check_labels(row: Row, catalogue: Catalogue, index: SeriesIndex) -> None:
    for k, label in row.labels.items():
        if catalogue.has(k, label):
            continue
        key, known = catalogue.keys[k], catalogue.labels_of(k)
        if not row.named and not index.has(k, label):
            hint = suggestion(label, index.labels_of(k))
            raise InputError(f"{row.where}: {label!r} is not in {key}. {hint} {_IF_NEW}")
        if same := [other for other in known if other.casefold() == label.casefold()]:
            raise InputError(
                f"{row.where}: {label!r} would be a new {key} beside {same[0]!r}. Spell it as the "
                "data do."
            )


def _refuse_unresolved(
    unresolved: Mapping[Row, str], rows: Sequence[Row], catalogue: Catalogue, index: SeriesIndex
) -> NoReturn:
    """Follow rows that wait on each other, to the one at fault or round their cycle."""
    path = [next(iter(unresolved))]
    while True:
        row = path[-1]
        column, keys = unresolved[row], deepest_keys(row, catalogue)
        label = row.named[column]
        awaited = [r for r in unresolved if any(r.labels.get(k) == label for k in keys)]
        if not awaited:
            break
        if awaited[0] in path:
            cycle = path[path.index(awaited[0]) :]
            _refuse_cycle(cycle, [each.name for each in cycle])
        path.append(awaited[0])
    start = f"{row.where}: `{column}` names {label!r}"
    if not keys:
        raise InputError(f"{start}, but the row gives no key. Give the new series' label.")
    if held := [k for k in keys if index.has(k, label)]:
        places = {
            k: v for k, v in row.labels.items() if k not in (held[0], *catalogue.above[held[0]])
        }
        for k, place in places.items():
            if not index.has(k, place):
                hint = suggestion(place, index.labels_of(k))
                raise InputError(f"{row.where}: {place!r} is not in {catalogue.keys[k]}. {hint}")
        raise InputError(
            f"{start}, which {' / '.join(places.values())} does not have. Name one that it has."
        )
    if any(other.labels.get(k) == label for other in rows for k in keys):
        raise InputError(f"{start}, which has no values. Say in its row what it is `like`.")
    key_names = " or ".join(catalogue.keys[k] for k in keys)
    hint = suggestion(label, [known for k in keys for known in index.labels_of(k)])
    if elsewhere := catalogue.keys_with(label):
        hint = f"It is in {catalogue.keys[elsewhere[0]]}: name one of the row's deepest key."
    raise InputError(f"{start}, which is not in {key_names}. {hint}")


def _refuse_cycle(rows: Sequence[Row], names: Sequence[str]) -> NoReturn:
    raise InputError(
        f"{and_list(dict.fromkeys(row.where for row in rows))}: `like` and `replaces` form a "
        f"cycle, {' -> '.join([*names, names[0]])}. Name a series that came before."
    )


def _check_likes(links: Sequence[Link], catalogue: Catalogue) -> None:
    first: dict[tuple[Row, SeriesLabels], SeriesLabels] = {}
    for link in (link for link in links if link.column == "like"):
        if (other := first.setdefault((link.row, link.new), link.old)) != link.old:
            key = next(k for k, label in enumerate(other) if label != link.old[k])
            raise InputError(
                f"{link.row.where}: `like` may mean {' / '.join(other)} or {' / '.join(link.old)}. "
                f"Name a label that only one {catalogue.keys[key]} has."
            )
