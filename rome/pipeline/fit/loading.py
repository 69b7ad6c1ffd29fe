"""From the setting `models` to models that are ready to run."""

from collections.abc import Sequence

from rome.common.errors import InputError, ModelError, suggestion
from rome.common.wording import either
from rome.pipeline.fit.custom.importing import import_object, instance_of
from rome.pipeline.fit.custom.model import CustomModel
from rome.pipeline.fit.models import built_in_models
from rome.pipeline.fit.models.statsforecast_adapter import (
    StatsforecastModel,
    is_statsforecast_model,
)
from rome.pipeline.fit.workers import ManagedModel
from rome.settings.schema import DEFAULT_MODELS, MEAN, Settings


def load_models(settings: Settings) -> list[ManagedModel]:
    """Load each model, and check its name.

    This is the only way by which rome imports a user's code, and it reads nothing but the settings.
    """
    built_in, models = built_in_models(settings), []
    # An extra's name is free unless it is chosen, as users' models may well have it already.
    ours = [*DEFAULT_MODELS, *(entry for entry in settings.models if isinstance(entry, str))]
    taken = dict.fromkeys(ours, "one of rome's models") | {MEAN: "the models' mean"}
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
