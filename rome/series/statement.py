"""The statement of account, which leads from the numbers in a source to the history."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

LineKind = Literal["source", "adjustment", "history", "year", "largest", "part"]
PART_OF = " = "  # stands between the column and the label, in the description of a part

_SHOWN_YEARS = 3  # the latest, which fit on the line of the history


@dataclass(frozen=True)
class StatementLine:
    """One line. The `source` and its `adjustment`s sum to the `history`, as do the `year`s.

    So do the `part`s of each column.
    """

    kind: LineKind
    description: str
    amount: float


def exact(amount: float) -> str:
    """Format an amount to the cent, or without decimals if it is whole."""
    if 0 < abs(amount) < 0.1 or abs(amount) >= 1e18:
        return f"{round(amount, 9) + 0.0:.3g}"
    return f"{round(amount, 2) + 0.0:,.2f}".removesuffix(".00")


@dataclass(frozen=True)
class Statement:
    """What a source holds, what was left out and why, and the history that remains."""

    lines: Sequence[StatementLine]

    def of_kind(self, *kinds: LineKind) -> list[StatementLine]:
        """List the lines of these kinds, in their order."""
        return [line for line in self.lines if line.kind in kinds]

    @property
    def balance(self) -> list[StatementLine]:
        """The lines that add up: the source, its adjustments and the history."""
        return self.of_kind("source", "adjustment", "history")

    @property
    def years(self) -> str:
        """The totals of the latest years, as text."""
        latest = self.of_kind("year")[-_SHOWN_YEARS:]
        return "   ".join(f"{line.description}: {exact(line.amount)}" for line in latest)

    @property
    def largest(self) -> str:
        """The largest series, as text."""
        return ", ".join(line.description for line in self.of_kind("largest"))

    @property
    def splits(self) -> list[str]:
        """The parts of the history by each column of few labels, as a line of text for each."""
        parts: dict[str, list[str]] = {}
        for line in self.of_kind("part"):
            column, _, label = line.description.partition(PART_OF)
            parts.setdefault(column, []).append(f"{label} {exact(line.amount)}")
        return [f"By {column}: {'; '.join(each)}" for column, each in parts.items()]

    @property
    def sentence(self) -> str:
        """The balance in one sentence, for a run's log."""
        return "; ".join(f"{ln.description}: {exact(ln.amount)}" for ln in self.balance) + "."

    def __str__(self) -> str:
        rows = [
            ("  " * (line.kind == "adjustment") + line.description, exact(line.amount))
            for line in self.balance
        ]
        left, right = (max(map(len, column)) for column in zip(*rows, strict=True))
        table = "\n".join(f"{text:<{left}}   {amount:>{right}}" for text, amount in rows)
        largest = [f"The largest: {self.largest}"] * bool(self.largest)
        return "\n".join([f"{table}     {self.years}", *largest, *self.splits])
