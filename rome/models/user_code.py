"""The boundary with a user's code: importing "module:name", and calling a model.

Each way in which either can go wrong becomes a `ModelError` that names the model, the cause and
the line of the user's code.
"""

import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.common.errors import ModelError, counted, listing, suggestion
from rome.models.interface import BaseForecasts, History


def import_object(entry: str, folders: Sequence[Path]) -> object:
    """Import `module:name`, from one of the `folders` or else from the installed packages."""
    module_name, _, name = entry.partition(":")
    if not all(part.isidentifier() for part in (*module_name.split("."), *name.split("."))):
        raise ModelError(
            f'The model {entry!r} is not written as "module:name". For the class LastYear in '
            'last_year.py, write "last_year:LastYear".'
        )
    try:
        module = _import(module_name, folders)
    except (Exception, SystemExit) as error:
        missing = error.name if isinstance(error, ModuleNotFoundError) else None
        if missing and f"{module_name}.".startswith(f"{missing}."):
            places = f"in {listing(folders, between=' or ')}, or " if folders else ""
            raise ModelError(
                f"Cannot import the model {entry!r}: there is no module {missing!r} {places}among "
                "the installed packages. Correct its name, or put its file beside rome.toml."
            ) from None
        raise ModelError(
            f"Cannot import the model {entry!r}: {cause_of(error)}. "
            "Mend that, or remove it from `models`."
        ) from error
    try:
        return attrgetter(name)(module)
    except AttributeError:
        public = [found for found in vars(module) if not found.startswith("_")]
        raise ModelError(
            f"Cannot import the model {entry!r}: {module_name} has no {name!r}. "
            f"{suggestion(name, public)}"
        ) from None


def instance_of(found: object) -> object:
    """The object itself, or for a class one made without arguments."""
    if not isinstance(found, type):
        return found
    try:
        return found()
    except (Exception, SystemExit) as error:
        raise ModelError(
            f"Cannot make the model {found.__name__} without arguments: {cause_of(error)}. "
            "Give an object of that class instead."
        ) from error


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
    return BaseForecasts(
        forecasts,
        residuals,
        descriptions,
        parameters=result.parameters,
        residual_kind=result.residual_kind,
        fallbacks=result.fallbacks,
    )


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


def cause_of(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it passed through."""
    where = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_globals.get("__file__") or frame.f_code.co_filename  # pickled code has none
        if is_users_code(frame.f_globals.get("__name__", ""), file):
            where = f" ({Path(file).name}, line {line})"
    text = " ".join(str(error).split())[:300].rstrip(".")
    return f"{type(error).__name__}{': ' if text else ''}{text}{where}"


def is_users_code(module: str, file: str) -> bool:
    """Whether a module is neither rome's, nor Python's, nor an installed package's."""
    package = module.partition(".")[0]
    is_installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not (is_installed or package == "rome" or package in sys.stdlib_module_names)


def _import(module_name: str, folders: Sequence[Path]) -> ModuleType:
    """A folder is put on the import path only if it has the module, and stays at the path's end.

    There it serves the module's later imports, and hides no installed package from rome.
    """
    invalidate_caches()
    top = module_name.partition(".")[0]
    for folder in map(str, folders):
        if not (spec := PathFinder.find_spec(top, [folder])):
            continue
        if spec.origin and top in sys.modules:
            loaded = getattr(sys.modules[top], "__file__", None)
            if not loaded or Path(loaded).resolve() != Path(spec.origin).resolve():
                raise ImportError(f"another module is called {top}, so rename {spec.origin}")
        sys.path.insert(0, folder)
        try:
            return import_module(module_name)
        finally:
            sys.path.remove(folder)
            if folder not in sys.path:
                sys.path.append(folder)
    return import_module(module_name)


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
