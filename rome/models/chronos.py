"""Chronos-2, a pretrained transformer, as a global model; and where its weights come from.

The model gives quantiles of each future value. Only means add up, so the forecast is the integral
of the quantile function: each quantile, times the probability that is nearer to its level than to
any other. The weights come from a folder or from the Hugging Face hub.
"""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, known_mean, mean_size
from rome.common.errors import ModelError
from rome.common.threads import map_chunks
from rome.models.global_model import GlobalModel, import_extra
from rome.models.interface import History
from rome.models.psi_weights import one_step_errors
from rome.models.user_code import cause_of

_RECIPE = 2  # raise this with any change that alters a forecast, so that no cache serves the old
_FILES = ("config.json", "*.safetensors", "*.safetensors.index.json")  # no code, and no pickle
_NEEDED_FILES = ("config.json", "model.safetensors")
_REMEDY = (
    "Set `chronos` to a Chronos-2 model on the Hugging Face hub, such as amazon/chronos-2, or to a "
    "folder with its config.json and model.safetensors; or remove 'chronos' from `models`."
)


@dataclass(frozen=True)
class _Extent:
    """How much the model is shown at once, and what that costs on a recent server."""

    batch: int = 64  # series that attend to each other: it was trained on groups of about this size
    # The periods of context. The time grows with them, and rome's effects hold what is older.
    days: int = 512
    periods: int = 256
    fewest_periods: int = 4
    rounding: float = 1e-6  # of a series' size: the model's single precision hides a smaller change
    patch: int = 16  # periods to a token
    seconds_a_token: float = 0.003
    bytes: float = 1.3e9  # of PyTorch, the weights and a batch


@dataclass(frozen=True)
class _RareSales:
    """When demand is too intermittent for the model's quantiles."""

    share_of_periods: float = 0.1
    least_sale: float = 2.0  # times the series' mean size; a typical rare sale is over 10 times it


_EXTENT = _Extent()
_RARE = _RareSales()


class Chronos(GlobalModel):
    """Forecasts neighbouring nodes together, as the mean of the model's quantiles.

    It gets the history without the effects of drivers and calendars. Left in, and given to it as
    covariates, they cost 4% of its accuracy on retail data.
    """

    name, label = "chronos", "Chronos-2"
    description = "Chronos-2, a pretrained transformer, which sees the neighbouring series too."
    without_effects = True

    def __init__(self, source: str, folders: Sequence[Path] = ()) -> None:
        self._source, self._folders = source, folders

    @cached_property
    def _weights(self) -> tuple[Path, str]:
        folder = weights_folder(self._source, self._folders)
        return folder, stamp_of(folder)

    def check(self) -> None:
        load_pipeline(*self._weights)

    @property
    def recipe(self) -> str:
        return f"{_RECIPE} {version('chronos-forecasting')} {version('torch')} {self._weights[1]}"

    def cpu_seconds(self, history: History, horizon: int) -> float:
        nodes, periods = history.values[:, -_context(history) :].shape
        return 2 * _EXTENT.seconds_a_token * nodes * (2 + (periods + horizon) / _EXTENT.patch)

    def memory_bytes(self, nodes: int, periods: int, horizon: int) -> float:
        return _EXTENT.bytes + 40 * nodes * (periods + horizon)

    def predict(self, history: History, horizon: int, threads: int) -> Floats:
        return self._from(history, history.values.shape[1], horizon, threads)

    def holdout_errors(self, history: History, periods: int, threads: int) -> tuple[Floats, Floats]:
        """One call forecasts the whole holdout, since one for each period would take too long."""
        seen = history.values.shape[1] - periods
        errors = history.values[:, seen:] - self._from(history, seen, periods, threads)
        return one_step_errors(errors)

    def _from(self, history: History, seen: int, horizon: int, threads: int) -> Floats:
        """Forecast from the first `seen` periods. A node with no value in them is zero.

        The model measures a series by its spread. One that is constant, or too short to show a
        spread, would come out wild, and so keeps its mean. So does one that sells rarely.
        """
        import torch

        values = history.values[:, max(0, seen - _context(history)) : seen]
        sizes = mean_size(values)[:, None]
        means = np.nan_to_num(known_mean(values, axis=1))[:, None]
        varies = (np.abs(values - means) > _EXTENT.rounding * sizes).any(axis=1)
        has_spread = varies & (np.sum(~np.isnan(values), axis=1) >= _EXTENT.fewest_periods)
        pipeline, forecasts = load_pipeline(*self._weights), np.repeat(means, horizon, axis=1)
        medians = forecasts.copy()

        def forecast_batch(rows: Ints) -> None:
            found = _means_and_medians(pipeline, values[rows] / sizes[rows], horizon)
            forecasts[rows], medians[rows] = sizes[rows] * found

        rows, before = np.flatnonzero(has_spread), torch.get_num_threads()
        torch.set_num_threads(1)  # a batch to a thread: shared sums would round by their number
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "We recommend keeping prediction length")
                if batches := -(-len(rows) // _EXTENT.batch):
                    map_chunks(forecast_batch, rows, -(-len(rows) // batches), threads)
        finally:
            torch.set_num_threads(before)
        return np.where(_sells_rarely(values, medians, history.season)[:, None], means, forecasts)


def weights_folder(source: str, folders: Sequence[Path]) -> Path:
    """Return the folder that `source` names, in one of the `folders`; or else the hub's copy.

    The hub is asked only for a model that its cache on this machine does not have in full.
    """
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")  # it is read at the hub's import
    import_extra("chronos")
    from huggingface_hub import snapshot_download, try_to_load_from_cache

    for folder in folders or [Path()]:
        if (path := folder / Path(source).expanduser()).is_dir():
            return path.absolute()
    try:
        config, weights = (try_to_load_from_cache(source, name) for name in _NEEDED_FILES)
        if isinstance(config, str) and isinstance(weights, str):
            return Path(config).parent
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


def _context(history: History) -> int:
    return _EXTENT.days if history.frequency.unit == "day" else _EXTENT.periods


def _means_and_medians(pipeline: Any, values: Floats, horizon: int) -> Floats:
    """Return 2 x series x horizon. The model's own point forecast is the median."""
    (quantiles,) = pipeline.predict([values.astype(np.float32)], horizon)
    levels = np.array(pipeline.quantiles)
    chances = np.diff(np.r_[0.0, (levels[1:] + levels[:-1]) / 2, 1.0])
    means = np.einsum("nqh,q->nh", quantiles.numpy(), chances)
    return np.array([means, quantiles.numpy()[:, np.abs(levels - 0.5).argmin()]])


def _sells_rarely(values: Floats, medians: Floats, season: int) -> Bools:
    """Which series have most of their volume in rare sales, at times that cannot be foreseen.

    Their mean lies in the top tenth of the distribution. The model has only the quantiles 0.95 and
    0.99 there, so it gives anything from zero to several times the mean.
    """
    amounts = np.nan_to_num(np.abs(values))
    # Not simply above zero: once effects are taken out, a period without a sale is only near it.
    sales = amounts > _RARE.least_sale * mean_size(values)[:, None]
    count, volume = sales.sum(axis=1), np.sum(amounts, axis=1, where=sales)
    is_rare = count < _RARE.share_of_periods * np.sum(~np.isnan(values), axis=1)
    is_bulk = volume > amounts.sum(axis=1) / 2
    # Sales that come in runs, or each season, have a pattern that the mean would erase.
    repeats = np.max([np.sum(sales[:, k:] & sales[:, :-k], axis=1) for k in (1, season)], axis=0)
    is_foreseen = np.abs(medians).max(axis=1) * count > volume / 2
    return np.asarray(is_rare & is_bulk & (repeats < count / 2) & ~is_foreseen)
