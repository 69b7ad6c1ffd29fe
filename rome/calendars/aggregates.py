"""How periods make a longer one: by their sum, their mean, or the last of them."""

from typing import Literal

from rome.common.arrays import Floats

Aggregate = Literal["sum", "mean", "last"]


def aggregated(values: Floats, aggregate: Aggregate) -> Floats:
    """Aggregate periods along the last axis. No periods at all give zero."""
    if aggregate == "last":
        values = values[..., -1:]
    return values.sum(axis=-1) / (max(values.shape[-1], 1) if aggregate == "mean" else 1)


def as_a_sum(periods: range, aggregate: Aggregate) -> tuple[range, int]:
    """Write the aggregate of some periods as the sum of those returned, over a divisor."""
    return periods[-1:] if aggregate == "last" else periods, len(
        periods
    ) if aggregate == "mean" else 1


def block_aggregates(values: Floats, length: int, aggregate: Aggregate) -> Floats:
    """Aggregate whole blocks of `length` columns, from the first column on."""
    blocks = values.shape[1] // length
    return aggregated(values[:, : blocks * length].reshape(len(values), blocks, length), aggregate)


def over_the_next(periods: str, aggregate: Aggregate) -> str:
    """Name the aggregate of the horizon, as in "the total of the next 12 months"."""
    words = {"sum": "the total of", "mean": "the mean of", "last": "the last of"}
    return f"{words[aggregate]} the next {periods}"
