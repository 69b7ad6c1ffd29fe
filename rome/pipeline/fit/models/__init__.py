"""rome's own base models. Nothing outside this package names one, but the default of `models`.

To add one, write a `Model` in a module here, and list it in `built_in_models`.
"""

from collections.abc import Iterable

from rome.common.errors import and_list
from rome.pipeline.fit.interface import Model
from rome.pipeline.fit.models.arima.model import ARIMA
from rome.pipeline.fit.models.bank.model import Bank
from rome.pipeline.fit.models.boosting.model import LightGBM
from rome.pipeline.fit.models.chronos.model import Chronos
from rome.pipeline.fit.models.ets import ETS
from rome.settings.schema import Settings

QUICKEST = Bank()  # what messages offer in place of a long wait; it also forecasts blocks


def built_in_models(settings: Settings) -> dict[str, Model]:
    """The models that the setting `models` can choose by name."""
    models = [
        ETS(settings.reselect),
        ARIMA(settings.reselect or 1),  # its search is quick enough for every origin
        Bank(),
        LightGBM(settings.seed),
        Chronos(settings.chronos, settings.model_folders),
    ]
    return {model.name: model for model in models}


def in_words(names: Iterable[str]) -> str:
    """Names of models as part of a sentence, such as `ETS, ARIMA and the bank`."""
    known = built_in_models(Settings.model_construct())
    return and_list(getattr(known.get(name), "label", name) for name in names)
