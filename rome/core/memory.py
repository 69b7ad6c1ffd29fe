"""About how much memory a run will take at its peak. `benchmarks.memory` tests the constants."""

from dataclasses import dataclass

from rome.core.backtest import past_origins
from rome.core.problem import Problem
from rome.settings.schema import Settings


@dataclass(frozen=True)
class Size:
    nodes: int
    periods: int
    origins: int  # of the backtest, as the history allows
    effects: bool

    @classmethod
    def of(cls, problem: Problem) -> "Size":
        now = problem.snapshot
        yearly = now.frequency.per_year > 13 and len(now.past) >= 2 * now.frequency.per_year
        effects = yearly or any(vars(problem.influences).values())
        origins = len(past_origins(now, problem.settings))
        return cls(len(now.hierarchy), len(now.past), origins, effects)


def bytes_needed(size: Size, settings: Settings) -> float:
    return 1e9
