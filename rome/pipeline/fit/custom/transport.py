"""Giving each call a fresh copy of a user's model, in this process or on a worker."""

import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from copy import deepcopy
from types import ModuleType
from typing import Any

import cloudpickle

from rome.common.wording import option
from rome.pipeline.fit.custom.checks import cause_of, failure, is_users_code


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
