"""The names of reconciliation methods."""

from typing import Literal

from rome.common.errors import InputError, suggestion

BASE = "base"  # the forecasts as they were, for comparison
TEMPORAL = "+temporal"  # after the name of a method that is also applied across time
DEFAULT_METHOD = "guard-shrink"
DEFAULT_RIVALS = ("ls-shrink", "ls-wlsv", "lad-ols")
COMBINATIONS = ("average", "oneway", "twoway")
LOSSES = ("guard", "ls", "lad", "huber", "lp", "quantile", *COMBINATIONS)
COVARIANCES = ("shrink", "ols", "wlsv", "wlss", "sample")
STRUCTURAL = ("bottom-up", "top-down", "middle-out")
METHODS = (*(f"{loss}-{design}" for loss in LOSSES for design in COVARIANCES), *STRUCTURAL)

Solver = Literal["exact", "lqa", "lqa-perturbed"]
Proportions = Literal["forecast", "historical"]


def check_loss_parameters(p: float, quantile: float) -> None:
    """Raise InputError unless `p` suits the loss `lp`, and `quantile` the loss `quantile`."""
    if not 1 <= p <= 2:
        raise InputError(f"p is {p}. Give a power from 1 to 2.")
    if not 0 < quantile < 1:
        raise InputError(f"quantile is {quantile}. Give a number between 0 and 1.")


def check_method(method: str, also: tuple[str, ...] = ()) -> str:
    """Return the name of a known method, or raise."""
    if method not in METHODS + also:
        close = suggestion(method, METHODS + also)
        raise InputError(
            f"Unknown method {method!r}. {close + ' ' if close.endswith('?') else ''}"
            f"A method is <loss>-<covariance>, with a loss of {', '.join(LOSSES)} and a "
            f"covariance of {', '.join(COVARIANCES)}; or one of {', '.join(STRUCTURAL + also)}."
        )
    return method


def design_of(method: str) -> str:
    """Return a method's covariance design. Methods without one meet constraints by `wlss`."""
    method = method.removesuffix(TEMPORAL)
    return "wlss" if method in STRUCTURAL else method.partition("-")[2]
