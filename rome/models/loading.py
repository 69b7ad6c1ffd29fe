"""From the setting `models` to models that are ready to run.

Nothing outside this package names one of rome's own models, but the default of `models`. To add
one, write a `Model` in a module here, and list it in `built_in_models`.
"""

from collections.abc import Iterable, Sequence

from rome.common.errors import InputError, ModelError, and_list, either, suggestion
from rome.models.arima import ARIMA
from rome.models.bank import Bank
from rome.models.boosting.trees import LightGBM
from rome.models.chronos import Chronos
from rome.models.custom import CustomModel
from rome.models.ets import ETS
from rome.models.interface import Model
from rome.models.statsforecast_adapter import StatsforecastModel, is_statsforecast_model
from rome.models.user_code import import_object, instance_of
from rome.models.workers import ManagedModel
from rome.settings.schema import MEAN, Settings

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


def load_models(settings: Settings) -> list[ManagedModel]:
    """Load each model, and check its name.

    This is the only way by which rome imports a user's code, and it reads nothing but the settings.
    """
    built_in, models = built_in_models(settings), []
    taken = dict.fromkeys(built_in, "one of rome's models") | {MEAN: "the models' mean"}
    for entry in settings.models:
        if isinstance(entry, str) and entry in built_in:
            models.append(_managed(built_in[entry]))
            continue
        if isinstance(entry, str) and ":" not in entry:
            raise InputError(
                f"Unknown model {entry!r} in `models`. {suggestion(entry, list(built_in))} "
                'A model of your own is written "module:name".'
            )
        found = import_object(entry, settings.model_folders) if isinstance(entry, str) else entry
        model = _managed(instance_of(found))
        if holder := taken.get(model.name.casefold()):
            raise ModelError(
                f"The model {model.name!r} has a name that is in use, by {holder}. "
                "Give it another `name`, or a statsforecast model another `alias`."
            )
        taken[model.name.casefold()] = "another entry of `models`"
        models.append(model)
    if settings.base_model not in (None, *(names := base_model_names(models))):
        raise InputError(
            f"base_model is {settings.base_model!r}, but the models give only "
            f"{', '.join(names)}. Change one of the two settings."
        )
    for model in models:
        model.check()
    return models


def base_model_names(models: Sequence[ManagedModel]) -> list[str]:
    """The names of the models, and then that of their mean where there are several."""
    return [model.name for model in models] + [MEAN] * (len(models) > 1)


def seasonless_notes(models: Sequence[ManagedModel], season: int) -> list[str]:
    """A note for each statsforecast model whose `season_length` is left at 1 on seasonal data."""
    remedy = either(command=", make it in a module, and name that object", python="")
    return [
        f"{model.name} has season_length=1, so it will find no season. "
        f"To change that, give it season_length={season}{remedy}."
        for model in models
        if isinstance(model, CustomModel) and isinstance(model.model, StatsforecastModel)
        if season > 1 and getattr(model.model.model, "season_length", None) == 1
    ]


def _managed(model: object) -> ManagedModel:
    if isinstance(model, ManagedModel):
        return model
    return CustomModel(StatsforecastModel(model) if is_statsforecast_model(model) else model)
