"""A user's model, given all that rome's own have: workers, residuals and a description.

Each call goes to a fresh copy of the model, in this process or on a worker, so that nothing leaks
from one origin to another. A model without residuals gets them by time series cross-validation:
it is called again at each of the latest periods, and the revisions of those forecasts give its
psi weights.
"""

import math
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from rome.common.arrays import Floats, Ints
from rome.common.errors import ModelError, RunError, option
from rome.models.interface import BaseForecasts, History, ResidualKind
from rome.models.psi_weights import psi_weights_from_revisions, smoothing_psi_weights
from rome.models.statsforecast_adapter import StatsforecastModel
from rome.models.user_code import (
    blaming,
    cause_of,
    checked_forecast,
    failure,
    is_users_code,
    require_finite,
)
from rome.models.workers import Cache, ManagedModel, Workers, Workload

R = TypeVar("R")


@dataclass(frozen=True)
class _Limits:
    # For the residuals of a model that gives none. Each is a call of the model; three years of
    # months are about the fewest from which a 95% interval can be read.
    past_origins: int = 36
    # At those origins a model may refuse a history of fewer seasons than this, or fewer periods.
    # rome cut it so short, and the user did not.
    short_seasons: int = 3
    short_periods: int = 24
    largest: float = 1e100  # beyond this, squares and their sums overflow to infinity
    longest_name: int = 100  # it is a part of MLflow's run names, and a heading in tables
    parts: int = 32  # of a univariate model's nodes: enough that the workers end together


_LIMITS = _Limits()


class LocalCopies:
    """For calls in this process."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def fresh(self) -> Any:
        """A copy; or the model itself, if it holds what cannot be copied, such as a connection."""
        with suppress(Exception):
            return deepcopy(self._model)
        return self._model


class PickledCopies:
    """For calls on a worker. The user's modules travel along, so a cluster need not have them."""

    def __init__(self, model: Any, name: str) -> None:
        self._name = name
        self._remedy = f"Or leave out {option('jobs')} and {option('dask')}"
        try:
            self._payload = _pickled(model)
        except Exception as error:
            what = f"cannot be sent to a worker: {cause_of(error)}"
            remedy = f"Have it open files and connections inside `forecast`. {self._remedy}"
            raise failure(name, what, remedy) from error

    def fresh(self) -> Any:
        try:
            return pickle.loads(self._payload)
        except (Exception, SystemExit) as error:
            what = f"cannot be loaded on a worker: {cause_of(error)}"
            remedy = f"Install what it needs on every worker. {self._remedy}"
            raise failure(self._name, what, remedy) from error


Copies = LocalCopies | PickledCopies


class CustomModel(ManagedModel):
    """Wraps any object that has a `name` and a `forecast` method."""

    reproducible = False  # its code, or a file that it reads, may have changed since the last run

    def __init__(self, model: Any) -> None:
        self.model, name = model, getattr(model, "name", None)
        if not callable(getattr(model, "forecast", None)) or not isinstance(name, str):
            raise ModelError(
                f"`models` holds {getattr(model, '__name__', type(model).__name__)}, which is no "
                "model. A model has a `name` that is text, and a method "
                "`forecast(history, horizon)`."
            )
        if not name.strip() or not name.isprintable() or len(name) > _LIMITS.longest_name:
            what = f"needs a name of 1 to {_LIMITS.longest_name} printable characters"
            raise failure(name, what, "Rename it")
        self.name = self.label = name
        self.description = str(getattr(model, "description", "") or f"The model {name}.")
        self.without_effects = bool(getattr(model, "without_effects", False))
        self.is_univariate = bool(getattr(model, "is_univariate", False))
        # Whether a user's model gives residuals shows only when it is called.
        self._lacks_residuals = isinstance(model, StatsforecastModel) and not model.is_recursive

    def cpu_seconds(self, history: History, horizon: int) -> float:
        return self._stated_cost("cpu_seconds", history, horizon)

    def memory_bytes(self, nodes: int, periods: int, horizon: int) -> float:
        return self._stated_cost("memory_bytes", nodes, periods, horizon)

    def _stated_cost(self, method: str, *arguments: object) -> float:
        if not hasattr(self.model, method):
            return 0.0
        with blaming(self.name, f"in `{method}`"):
            cost = float(getattr(self.model, method)(*arguments))
        if not 0 <= cost < math.inf:
            raise failure(self.name, f"gives {cost} as its `{method}`")
        return cost

    def workload(self, histories: Iterable[History], horizon: int, cache: Cache) -> Workload:
        return self._workload(histories, horizon, at_past_origins=self._lacks_residuals)

    def point_workload(self, histories: Iterable[History], horizon: int, cache: Cache) -> Workload:
        return self._workload(histories, horizon, at_past_origins=False)

    def _workload(
        self, histories: Iterable[History], horizon: int, *, at_past_origins: bool
    ) -> Workload:
        fits, seconds = 0, 0.0
        for history in histories:
            calls = 1 + at_past_origins * _past_origin_count(history)
            fits += calls * len(history.values)
            seconds += calls * self.cpu_seconds(_read_only(history), horizon)
        return Workload(fits, seconds)

    def forecast(
        self, history: History, horizon: int, workers: Workers | None = None
    ) -> BaseForecasts:
        workers = workers or Workers()
        copies = self._copies(workers)
        base = self._from_the_origin(copies, history, horizon, workers)
        # Residuals that are all zero are those of a model that has seen the values it fits.
        if np.nan_to_num(base.residuals).any():
            fitted = history.values - base.residuals
            psi_weights = smoothing_psi_weights(fitted, base.residuals, horizon, history.season)
            base = replace(base, psi_weights=psi_weights)
        else:
            base = self._with_past_errors(base, copies, history, workers)
        return replace(
            base,
            descriptions=base.descriptions or [self.description] * len(history.values),
            may_be_biased=True,
        )

    def point_forecasts(self, history: History, horizon: int, workers: Workers) -> Floats:
        """At an earlier origin, which only sets the weights: NaN where the model refuses it.

        One that serves forecasts made elsewhere may know no origin but the last.
        """
        copies, rows = self._copies(workers), self._split(history)
        tasks = [(copies, self.name, history.take(part), horizon, 0) for part in rows]
        try:
            found = self._run(workers, _call_earlier, tasks, [len(part) for part in rows])
        except ModelError:
            return np.full((len(history.values), horizon), np.nan)
        return np.clip(np.vstack(found), -_LIMITS.largest, _LIMITS.largest)

    def _copies(self, workers: Workers) -> Copies:
        return PickledCopies(self.model, self.name) if workers.spread else LocalCopies(self.model)

    def _split(self, history: History) -> list[Ints]:
        """The rows of each call: the nodes are split among the workers if the model allows that."""
        n = len(history.values)
        return np.array_split(np.arange(n), min(n, _LIMITS.parts) if self.is_univariate else 1)

    def _from_the_origin(
        self, copies: Copies, history: History, horizon: int, workers: Workers
    ) -> BaseForecasts:
        """The model's own result, checked."""
        n, rows = len(history.values), self._split(history)
        tasks = [(copies, self.name, history.take(part), horizon) for part in rows]
        parts = self._run(workers, _call, tasks, [len(part) for part in rows])
        has_residuals = all(part.residuals.size for part in parts)
        parameters = np.concatenate([part.parameters for part in parts])
        base = BaseForecasts(
            np.vstack([part.forecasts for part in parts]),
            np.vstack([part.residuals for part in parts]) if has_residuals else np.empty(0),
            [text for part in parts for text in part.descriptions],
            parameters=parameters if parameters.size == n else np.zeros(n),
            residual_kind=parts[0].residual_kind,
            fallbacks=[
                fallback._replace(row=int(places[fallback.row]))
                for part, places in zip(parts, rows, strict=True)
                for fallback in part.fallbacks
            ],
        )
        require_finite(self.name, "forecasts", ~np.isfinite(base.forecasts), history)
        for what, values in (("forecasts", base.forecasts), ("residuals", base.residuals)):
            if (largest := np.nanmax(np.abs(values), initial=0.0)) > _LIMITS.largest:
                raise failure(self.name, f"returned {what} that are too large, up to {largest:.0e}")
        failed = [f for f in base.fallbacks if np.nan_to_num(history.values[f.row]).any()]
        if failed and len(base.fallbacks) == n:
            cause = failed[0].reason.rpartition(", so ")[0]
            to = history.frequency.label(history.origin)
            raise failure(self.name, f"could fit no series on the history to {to}. {cause}")
        return base

    def _with_past_errors(
        self, base: BaseForecasts, copies: Copies, history: History, workers: Workers
    ) -> BaseForecasts:
        """Add residuals and psi weights, from forecasts at the origins just before this one."""
        (n, periods), horizon = history.values.shape, base.forecasts.shape[1]
        count = _past_origin_count(history)
        tasks = [(copies, self.name, history, horizon, back) for back in range(count, 0, -1)]
        past = self._run(workers, _call_earlier, tasks, [n * self._lacks_residuals] * count)
        forecasts = np.stack([*past, base.forecasts], axis=1)
        errors = history.values[:, periods - count :] - forecasts[:, :-1, 0]
        return replace(
            base,
            residuals=np.hstack([np.full((n, periods - count), np.nan), errors]),
            psi_weights=psi_weights_from_revisions(forecasts, errors),
            parameters=np.zeros(n),
            residual_kind=ResidualKind.HELD_OUT,
        )

    def _run(
        self,
        workers: Workers,
        function: Callable[..., R],
        tasks: Sequence[Sequence[Any]],
        fits: Sequence[int],
    ) -> list[R]:
        """The results of the tasks, in their order. Each counts as so many `fits` of progress."""
        results = {}
        try:
            for k, result in workers.run(function, tasks):
                results[k] = result
                workers.advance(fits[k])
        except RunError as error:
            raise RunError(f"While running the model {self.name!r}: {error}") from error
        return [results[k] for k in range(len(tasks))]


def _past_origin_count(history: History) -> int:
    return min(_LIMITS.past_origins, history.values.shape[1] // 2)


def _call(copies: Copies, name: str, history: History, horizon: int) -> BaseForecasts:
    return checked_forecast(copies.fresh(), name, history, horizon)


def _call_earlier(copies: Copies, name: str, history: History, horizon: int, back: int) -> Floats:
    """The forecasts from `back` periods before the origin; NaN where a history is too short."""
    forecasts, (cut, rows) = np.full((len(history.values), horizon), np.nan), history.earlier(back)
    enough = max(_LIMITS.short_seasons * history.season, _LIMITS.short_periods)
    is_long = np.count_nonzero(~np.isnan(cut.values), axis=1) >= enough
    try:
        found = _call(copies, name, cut, horizon).forecasts if rows.size else forecasts[:0]
    except ModelError:
        if is_long.size and is_long.all():
            raise
        return forecasts
    require_finite(name, "forecasts", ~np.isfinite(found) & is_long[:, None], cut)
    forecasts[rows] = np.where(np.isfinite(found), found, np.nan)
    return forecasts


def _read_only(history: History) -> History:
    """For a call that is too quick to be worth a copy of the values."""
    values, known = history.values.view(), history.known.view()
    values.flags.writeable = known.flags.writeable = False
    return replace(history, values=values, known=known, nodes=history.nodes.copy())


def _pickled(model: Any) -> bytes:
    """With the code of its modules if that can be pickled, and else with only their names."""
    with suppress(Exception), ExitStack() as stack:
        for module in _users_modules():
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(model))
    return bytes(cloudpickle.dumps(model))


def _users_modules() -> Iterator[ModuleType]:
    """The loaded modules that are not installed. Only those that the model uses are pickled."""
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        is_source = (
            isinstance(module, ModuleType) and isinstance(file, str) and file.endswith(".py")
        )
        if is_source and name == module.__name__ and is_users_code(name, str(file)):
            yield module
