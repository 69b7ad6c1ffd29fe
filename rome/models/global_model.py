"""What the models that see all nodes at once share: stored results, and errors from a holdout."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from hashlib import blake2b
from importlib import import_module

import numpy as np

from rome.common.arrays import Floats
from rome.common.errors import ModelError
from rome.models.interface import BaseForecasts, History, ResidualKind
from rome.models.workers import Cache, ManagedModel, Workers, Workload

# The last periods, which are held out to measure the errors: about the fewest from which a 95%
# interval can be read. A short history gives up a third of itself.
_HOLDOUT = 32
_FORECASTS, _ERRORS = "forecasts", "errors"


class GlobalModel(ManagedModel):
    """A flexible model, whose errors on the data that it has seen would be far too small.

    A subclass forecasts, and gives its errors on periods that it has not seen. This class stores
    both under a hash of their input, so that no origin is fitted twice.
    """

    frees_memory = True
    prior_weight = 2.0  # as the bank's: each is a family of its own, and so errs in its own way

    @abstractmethod
    def predict(self, history: History, horizon: int, threads: int) -> Floats:
        """Return the forecasts, nodes x horizon. They must not depend on `threads`."""

    @abstractmethod
    def holdout_errors(self, history: History, periods: int, threads: int) -> tuple[Floats, Floats]:
        """Return one-step errors in the last `periods`, without learning from those.

        Also returns, for each node, the share of an error that stays in its level.
        """

    def forecast(
        self, history: History, horizon: int, workers: Workers | None = None
    ) -> BaseForecasts:
        workers, (nodes, periods) = workers or Workers(), history.values.shape
        held_out = min(_HOLDOUT, periods // 3)

        def measure() -> Floats:
            if not held_out:
                return np.ones((nodes, 1))
            return np.column_stack(self.holdout_errors(history, held_out, workers.threads))

        found = self._stored(_ERRORS, history, horizon, workers, measure)
        return BaseForecasts(
            self.point_forecasts(history, horizon, workers),
            np.hstack([np.full((nodes, periods - held_out), np.nan), found[:, :-1]]),
            [self.description] * nodes,
            psi_weights=np.where(np.arange(horizon) == 0, 1.0, found[:, -1:]),
            parameters=np.zeros(nodes),
            residual_kind=ResidualKind.HELD_OUT,
        )

    def point_forecasts(self, history: History, horizon: int, workers: Workers) -> Floats:
        def predict() -> Floats:
            return self.predict(history, horizon, workers.threads)

        forecasts = self._stored(_FORECASTS, history, horizon, workers, predict)
        return np.maximum(forecasts, history.floor[:, None])

    def workload(self, histories: Iterable[History], horizon: int, cache: Cache) -> Workload:
        return self._workload((_FORECASTS, _ERRORS), histories, horizon, cache)

    def point_workload(self, histories: Iterable[History], horizon: int, cache: Cache) -> Workload:
        return self._workload((_FORECASTS,), histories, horizon, cache)

    def _workload(
        self, kinds: Iterable[str], histories: Iterable[History], horizon: int, cache: Cache
    ) -> Workload:
        """Either kind of result is taken for half of the stated cost."""
        seconds = {
            self._key(kind, history, horizon): self.cpu_seconds(history, horizon) / 2
            for history in histories
            for kind in kinds
        }
        pending = [seconds[key] for key in seconds.keys() - cache.get(seconds).keys()]
        return Workload(len(pending), sum(pending))

    def _stored(
        self,
        kind: str,
        history: History,
        horizon: int,
        workers: Workers,
        make: Callable[[], Floats],
    ) -> Floats:
        key = self._key(kind, history, horizon)
        if (stored := workers.cache.get([key]).get(key)) is None:
            stored = make().astype("<f8").tobytes()
            workers.cache.put([(key, stored)])
            workers.advance(1)
        return np.frombuffer(stored, dtype="<f8").reshape(len(history.values), -1)

    def _key(self, kind: str, history: History, horizon: int) -> bytes:
        when = history.frequency, history.origin, history.values.shape, horizon
        names = history.nodes.series_id.tolist(), [*history.drivers]
        digest = blake2b(repr((self.name, self.recipe, kind, when, names)).encode(), digest_size=16)
        known_ahead = vars(history.known_ahead).values() if history.known_ahead else ()
        for array in (history.values, history.known, *history.drivers.values(), *known_ahead):
            digest.update(array.tobytes())
        return digest.digest()


def import_extra(extra: str, remedy: str = "Install that library") -> None:
    """Import the package of one of rome's extras, which has its name, or say what to install.

    The `remedy` is for a package that is installed without a system library that it needs.
    """
    try:
        import_module(extra)
    except ImportError as error:
        raise ModelError(
            f"The model {extra!r} needs the extra of that name ({error}). Install it with "
            f"`pip install '.[{extra}]'` in rome's source folder, or remove it from `models`."
        ) from error
    except OSError as error:  # the package is there, and a shared library that it links to is not
        raise ModelError(
            f"The model {extra!r} is installed, but cannot load a system library ({error}). "
            f"{remedy}, or remove {extra!r} from `models`."
        ) from error
