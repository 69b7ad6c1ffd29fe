"""One call of a user's model, with a clear error for each way in which it can go wrong."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.common.errors import ModelError, counted, listing
from rome.pipeline.fit.interface import BaseForecasts, History


def is_users_code(module: str, file: str) -> bool:
    """Whether a module is neither rome's, nor Python's, nor an installed package's."""
    package = module.partition(".")[0]
    is_installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not (is_installed or package == "rome" or package in sys.stdlib_module_names)


def cause_of(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it passed through."""
    where = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_globals.get("__file__") or frame.f_code.co_filename  # pickled code has none
        if is_users_code(frame.f_globals.get("__name__", ""), file):
            where = f" ({Path(file).name}, line {line})"
    text = " ".join(str(error).split())[:300].rstrip(".")
    return f"{type(error).__name__}{': ' if text else ''}{text}{where}"


def failure(name: str, what: str, remedy: str = "Mend it") -> ModelError:
    """The error for a model that did `what`."""
    return ModelError(f"The model {name!r} {what}. {remedy}, or remove it from `models`.")


@contextmanager
def blaming(name: str, when: str) -> Iterator[None]:
    """Turn whatever the block raises into an error that names the model."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise failure(name, f"failed {when}: {cause_of(error)}") from error


def checked_forecast(model: Any, name: str, history: History, horizon: int) -> BaseForecasts:
    """Call the model on a copy of the history, and check the shapes of what it returns.

    Forecasts that are not finite pass here: whether they matter is for the caller to say.
    """
    given = deepcopy(history)
    with blaming(name, f"on the history to {history.frequency.label(history.origin)}"):
        result = model.forecast(given, horizon)
    if part := _changed_part(history, given):
        raise failure(name, f"changed its input, `history.{part}`", "Have it work on a copy")
    if not isinstance(result, BaseForecasts):
        result = BaseForecasts(result)
    n, periods = history.values.shape
    forecasts = _as_array(name, "forecasts", result.forecasts, (n, horizon), "nodes x horizon")
    residuals = np.empty(0)
    if result.residuals is not None and getattr(result.residuals, "shape", None) != (0,):
        residuals = _as_array(name, "residuals", result.residuals, (n, periods), "nodes x periods")
        require_finite(name, "residuals", np.isinf(residuals), history)
    with blaming(name, "in its descriptions"):
        descriptions = list(map(str, result.descriptions))
    if descriptions and (len(descriptions) != n or isinstance(result.descriptions, str)):
        raise failure(name, f"returned descriptions that are not one for each of {n:,} nodes")
    return BaseForecasts(forecasts, residuals, descriptions, fallbacks=result.fallbacks)


def require_finite(name: str, what: str, faulty: Bools, history: History) -> None:
    """Raise if any cell is `faulty`, naming its nodes."""
    if (rows := np.flatnonzero(faulty.any(axis=1))).size:
        nodes = listing(history.nodes["series_id"].iloc[rows], 3)
        hint = "Mend it"
        if np.isnan(history.values[rows, 0]).all():
            hint = "Those start late: allow for the NaN in `history.values` before a start"
        raise failure(
            name,
            f"returned NaN or infinity in its {what} from {history.frequency.label(history.origin)}"
            f", for {counted(len(rows), 'node')} ({nodes})",
            hint,
        )


def _changed_part(history: History, given: History) -> str:
    def same(before: Any, after: Any) -> bool:
        return isinstance(after, np.ndarray) and np.array_equal(before, after, equal_nan=True)

    drivers = history.drivers.keys() == given.drivers.keys() and all(
        same(values, given.drivers[name]) for name, values in history.drivers.items()
    )
    unchanged = {
        "values": same(history.values, given.values),
        "known": same(history.known, given.known),
        "nodes": history.nodes.equals(given.nodes),
        "drivers": drivers,
    }
    return next((part for part, is_same in unchanged.items() if not is_same), "")


def _as_array(name: str, what: str, found: Any, shape: tuple[int, int], axes: str) -> Floats:
    try:
        array = np.ma.asarray(found)
        if found is None or array.dtype.kind not in "iufO":
            raise TypeError
        values = np.ma.filled(array.astype(np.float64), np.nan).copy()
    except (TypeError, ValueError):
        kind = type(found).__name__
        raise failure(
            name, f"returned {what} of the type {kind}, not an array of numbers"
        ) from None
    if values.shape != shape:
        raise failure(
            name, f"returned {what} of the shape {values.shape}, and not {shape}, which is {axes}"
        )
    return values
