"""Reading a lifecycle's dates, which may mix days, months, quarters and years."""

from collections.abc import Mapping

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.errors import InputError
from rome.pipeline.read.table.date_formats import FISCAL, WEEKS, readings
from rome.pipeline.read.table.dates import periods_covered
from rome.settings.schema import Settings


def read_periods(
    places: Mapping[str, str], frequency: Frequency, settings: Settings
) -> dict[str, tuple[int, int]]:
    """Return the first and last period that each text covers. `places` says where each stands."""
    plain = {text: text for text in places}
    for text in places if settings.date_format else ():
        if (reading := readings(text, settings.date_format).get("")) and reading[1] == "day":
            plain[text] = reading[0].isoformat()
    plain |= _in_one_order({t: places[t] for t in places if plain[t] == t}, frequency)
    return {
        text: periods_covered(plain[text], frequency, settings, place)
        for text, place in places.items()
    }


def _in_one_order(places: Mapping[str, str], frequency: Frequency) -> dict[str, str]:
    """Rewrite dates such as 01/03/2026 as ISO dates, in the one order of day and month that fits.

    Launches follow no regular spacing that could tell the order, as the history's dates do.
    """
    options = {
        text: {order: day for order, (day, _) in meanings.items() if order not in (FISCAL, WEEKS)}
        for text in places
        if "" not in (meanings := readings(text))
    }
    options = {text: days for text, days in options.items() if days}
    if not options:
        return {}
    orders = sorted(set.intersection(*map(set, options.values())))
    columns = [np.array([days[order] for days in options.values()], "M8[D]") for order in orders]
    if frequency.months:
        columns = [days for days in columns if np.all(days == days.astype("M8[M]"))] or columns
    periods = [frequency.periods(days) for days in columns]
    differs = np.ptp(periods, axis=0) > 0 if columns else np.ones(len(options), dtype=bool)
    if differs.any():
        text = list(options)[int(np.argmax(differs))]
        raise InputError(
            f"{places[text]}: {text!r} may have the day or the month first, and the other dates do "
            f"not tell. Write the year first, as in {min(options[text].values())}."
        )
    return dict(zip(options, map(str, columns[0]), strict=True))
