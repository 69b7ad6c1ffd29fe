"""Timestamps whose day depends on a time zone that no one has named."""

from collections.abc import Sequence

from rome.common.errors import InputError
from rome.reading.advice import Doubt
from rome.reading.table.date_formats import CLOCK
from rome.reading.table.dates import Where

_EARLIEST_MIDNIGHT = 10  # the hour in UTC at which the next day first begins anywhere
_REMEDY = "Name the data's own zone in the setting `timezone`, such as Europe/Paris or UTC."
_OPTIONS = ({"timezone": "UTC"},)


def doubt_time_zone(texts: Sequence[str], where: Where, *, session_zone: bool) -> list[Doubt]:
    """Refuse or doubt timestamps that may be on another day in the data's own zone.

    A file's offsets are its author's, unless they are UTC's. With `session_zone`, they are only
    those in which a database happened to answer.
    """
    clocks = {k: m for k, text in enumerate(texts) if (m := CLOCK.search(text)) and m[4]}
    times = {(int(clock[1]), clock[2]): k for k, clock in reversed(clocks.items())}
    if not times or [*times] == [(0, "00")]:
        return []
    (hour, minute), k = max(times.items())
    # Summer time gives a zone's midnight two times of day.
    midnights = len(times) <= 2 and hour >= _EARLIEST_MIDNIGHT and minute in ("00", "30")
    if midnights and (session_zone or not clocks[k][4].strip("+:0ZUTCGM")):
        text = f"{where(k)}: {texts[k]!r} may be the next day's midnight in another zone. {_REMEDY}"
        if session_zone:
            raise InputError(text)
        return [Doubt(text, _OPTIONS)]
    if not session_zone:
        return []
    return [
        Doubt(
            f"{where(k)}: {texts[k]!r} is in the database's time zone, which decides the day of "
            f"each row. {_REMEDY}",
            _OPTIONS,
        )
    ]
