"""Limits of size. Input past them is refused before it takes the memory."""

from rome.common.errors import InputError

MAX_BYTES = 4 * 2**30  # of one file, also once decompressed
MAX_NODES = 1_500_000
MAX_PERIODS = 20_000
MAX_CELLS = 200_000_000  # series x periods
MAX_COLUMNS = MAX_PERIODS + 1_000
MAX_HORIZON = 1_000
MAX_DENSE_NODES = 2_000  # for methods that need a dense n x n covariance
MIN_YEAR, MAX_YEAR = 1800, 2200


def warehouse_bytes() -> int:
    """Return the memory that DuckDB may take before it spills to the disk.

    Without a limit it would take most of the machine, beside a run's arrays.
    """
    from joblib import cpu_count  # late, since it loads NumPy

    return max(3_000_000_000, 250_000_000 * cpu_count())


def refuse_past(limit: int, found: int, what: str, remedy: str) -> None:
    """Raise InputError, naming `what` was counted and the remedy, if `found` exceeds `limit`."""
    if found > limit:
        raise InputError(f"{what}: {found:,} is past the limit of {limit:,}. {remedy}")
