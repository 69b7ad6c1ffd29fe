"""The origins of a rolling backtest."""


def backtest_origins(start: int, origin: int, *, count: int, horizon: int, season: int) -> range:
    """Return the latest `count` origins whose whole horizon has been observed by `origin`.

    A short history gets later origins, whose last steps go unscored, and then fewer of them.
    """
    least_history = max(4, min((origin - start + 1) // 2, 3 * season))
    first = start + least_history - 1
    last = min(origin - 1, max(origin - horizon, first + count - 1))
    return range(max(first, last - count + 1), last + 1)
