"""The setting `ignore`: spans of periods, for all series or some, that models do not learn from."""

from rome.common.errors import InputError, suggestion
from rome.reading.grid.cells import folded, tidy
from rome.reading.table.dates import periods_covered
from rome.series.observations import Observations
from rome.series.side_inputs import Span
from rome.settings.schema import Settings


def read_spans(settings: Settings, observations: Observations) -> list[Span]:
    """Check the setting `ignore` against the series, and return its spans.

    Each of its tables has `from`, perhaps `to`, and perhaps labels by key.
    """
    frequency, keys = observations.frequency, observations.formula.keys
    place = {folded(key): k for k, key in enumerate(keys)}
    spans = []
    for table in settings.ignore:
        (start,), (end,) = table["from"], table.get("to", table["from"])
        first = periods_covered(start, frequency, settings, "`ignore`")[0]
        last = periods_covered(end, frequency, settings, "`ignore`")[1]
        if first > last:
            raise InputError(f"`ignore` runs from {start} to {end}, which is earlier. Swap them.")
        labels = {}
        for key in table.keys() - {"from", "to"}:
            if folded(key) not in place:
                hint = suggestion(key, [*keys, "from", "to"])
                raise InputError(f"`ignore` names {key!r}, which is no key. {hint}")
            k = place[folded(key)]
            known, labels[k] = set(observations.labels[:, k]), tuple(map(tidy, table[key]))
            if unknown := [label for label in labels[k] if label not in known]:
                hint = suggestion(unknown[0], sorted(known))
                raise InputError(f"`ignore` names {unknown[0]!r}, which is not in {key}. {hint}")
        spans.append(Span(first, last, labels))
        if not spans[-1].series(observations).any():
            raise InputError(
                f"`ignore` names labels for {start} that no series has together. "
                "Give each series, or group of series, a span of its own."
            )
    return spans
