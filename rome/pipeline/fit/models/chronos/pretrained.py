"""Finding, downloading and loading Chronos-2's weights."""

import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from rome.common.errors import ModelError
from rome.pipeline.fit.custom.checks import cause_of
from rome.pipeline.fit.models.global_model import import_extra

_FILES = ("config.json", "*.safetensors", "*.safetensors.index.json")  # no code, and no pickle
_REMEDY = (
    "Set `chronos` to a Chronos-2 model on the Hugging Face hub, such as amazon/chronos-2, or to a "
    "folder with its config.json and model.safetensors; or remove 'chronos' from `models`."
)


def weights_folder(source: str, folders: Sequence[Path]) -> Path:
    """Return the folder that `source` names, in one of the `folders`; or else the hub's copy.

    The hub is asked only for a model that its cache on this machine does not have yet.
    """
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")  # it is read at the hub's import
    import_extra("chronos", "chronos")
    from huggingface_hub import snapshot_download, try_to_load_from_cache

    for folder in folders or [Path()]:
        if (path := folder / Path(source).expanduser()).is_dir():
            return path.absolute()
    try:
        if isinstance(cached := try_to_load_from_cache(source, "model.safetensors"), str):
            return Path(cached).parent
        return Path(snapshot_download(source, allow_patterns=list(_FILES)))
    except Exception as error:  # the hub and its HTTP client each raise their own kinds
        raise ModelError(
            f"The model 'chronos' has no weights: {source!r} is no folder, and cannot be "
            f"downloaded ({cause_of(error)}). {_REMEDY}"
        ) from error


def stamp_of(folder: Path) -> str:
    """Return a text that changes whenever the weights in this folder do."""
    files = sorted(path.resolve() for pattern in _FILES for path in folder.glob(pattern))
    return " ".join(f"{path}:{path.stat().st_size}:{path.stat().st_mtime_ns}" for path in files)


@lru_cache(maxsize=1)
def load_pipeline(folder: Path, stamp: str) -> Any:
    """Load the model onto the CPU, once for each `stamp`."""
    from chronos.chronos2 import Chronos2Model, Chronos2Pipeline
    from transformers.utils import logging

    logging.disable_progress_bar()
    try:
        if not (folder / "config.json").is_file():
            raise FileNotFoundError("there is no config.json")
        model, report = Chronos2Model.from_pretrained(
            folder, local_files_only=True, use_safetensors=True, output_loading_info=True
        )
        if report["missing_keys"]:  # which would be given random values
            raise ValueError("its weights are those of another kind of model")
    except Exception as error:
        raise ModelError(
            f"The model 'chronos' cannot be loaded from {folder} ({cause_of(error)}). {_REMEDY}"
        ) from error
    return Chronos2Pipeline(model.float())
