"""Finding the object that "module:name" stands for."""

import sys
from collections.abc import Sequence
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder
from operator import attrgetter
from pathlib import Path
from types import ModuleType

from rome.common.errors import ModelError, listing, suggestion
from rome.pipeline.fit.custom.checks import cause_of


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
