"""The result of reading a source: its series, with the account of how they were reached."""

from dataclasses import dataclass

import numpy as np

from rome.common.errors import counted
from rome.reading.ledger import Ledger
from rome.series.observations import Observations
from rome.series.statement import Statement, exact
from rome.settings.schema import Settings


@dataclass(frozen=True, eq=False)
class Reading:
    """The series read from a source, with notes on what was done to them."""

    source: str  # its name
    observations: Observations
    notes: list[str]  # one for each thing done to the data
    depths: dict[str, int]  # by key, the levels of sums that were found among its labels
    ledger: Ledger
    settings: Settings  # with the defaults that depend on the source's columns filled in

    @property
    def total(self) -> float:
        """The sum of all the values."""
        return float(np.nansum(self.observations.values))

    @property
    def outcome(self) -> str:
        """The total and the extent of the series, in words."""
        series, label = self.observations, self.observations.frequency.label
        return (
            f"{exact(self.total)} in {counted(len(series.labels), 'series')}, "
            f"{label(series.start)} to {label(series.end)}"
        )

    @property
    def parts(self) -> dict[str, dict[str, float]]:
        """The total by label, for each key or summed-over column of few labels."""
        return self.ledger.parts(self.observations, self.observations.end)

    def statement(self, origin: int | None = None, *, appended: bool = False) -> Statement:
        """Draw up the statement of account, as far as `origin` or else to the last period."""
        last = self.observations.end if origin is None else origin
        title = "Added to the history" if appended else "The history"
        return self.ledger.statement(self.source, self.observations, last, title)
