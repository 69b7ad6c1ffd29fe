"""What the columns of the regression stand for."""

from typing import NamedTuple

DRIVER, HOLIDAY, EVENT, SEASON = "driver", "holiday", "event", "season"
ON, AT_A_WEEKEND = "on", "at a weekend"
ANY_HOLIDAY, WORKING_DAYS = "a holiday", "working days"
BRIDGE_DAY, WORKING_WEEKEND = "a bridge day", "a working day at a weekend"
YEARLY_SEASON, DAY_OF_THE_MONTH = "yearly season", "day of the month"


class Term(NamedTuple):
    """One column of the regression, in the words of the relation `effects`."""

    kind: str
    name: str
    part: str  # such as "on", or "the 30 days before"


# The columns that the base models will forecast, and an effect must not be credited with.
BACKGROUND = Term("background", "", "")
# What a sum's series gain from their drivers, once that is estimated.
LIFT = Term("lift", "", "")
FOURIER, MARKED_DATE = Term(SEASON, YEARLY_SEASON, "smooth"), Term(SEASON, YEARLY_SEASON, "a date")
