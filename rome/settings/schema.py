"""The settings of `rome.toml`, of the flags and of `rome.forecast`."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from joblib import cpu_count
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from rome.calendars.periods import Unit
from rome.calendars.reporting_periods import Aggregate
from rome.common import limits
from rome.common.errors import InputError, either, option, suggestion
from rome.settings import DEFAULT_MODELS, DEFAULT_WORKSPACE, PATH_SETTINGS, with_sqlite_file
from rome.settings.database import Database, Destination, SchemaName, Source
from rome.settings.layout import Layout
from rome.settings.methods import (
    BASE,
    DEFAULT_METHOD,
    DEFAULT_RIVALS,
    Proportions,
    check_loss_parameters,
    check_method,
)

MEAN = "mean"  # the name of the models' combination


class Settings(BaseModel):
    """docs/settings.md describes each field."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    # What to read
    data: Source | None = None
    time: tuple[str, ...] = ()
    value: str | None = None
    hierarchy: str | None = None
    freq: Unit | None = None
    year_start: int | None = Field(None, ge=1, le=12)
    dated_by: Literal["start", "end"] = "start"
    aggregate: Aggregate = "sum"
    append: bool = False
    duplicates: Literal["error", "sum"] = "error"
    gaps: Literal["zero", "interpolate", "error"] = "zero"
    totals: Literal["drop", "keep"] = "drop"
    similar_labels: Literal["merge", "keep"] | None = None  # that share a period
    exclude: dict[str, tuple[str, ...]] = {}
    subtract: dict[str, tuple[str, ...]] | None = None  # empty says that nothing is to be

    # How the file is written, where it does not say
    encoding: str | None = None
    delimiter: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    decimal: Literal[".", ","] | None = None
    unknown: tuple[str, ...] = ()
    date_format: str | None = None
    first_period: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    table: str | None = None
    layout: Layout | None = None

    # What to forecast
    origin: str | None = None
    horizon: int = Field(12, ge=1, le=limits.MAX_HORIZON)
    models: tuple[Any, ...] = Field(DEFAULT_MODELS, min_length=1)  # names, "module:name" or objects
    base_model: str | None = None
    chronos: str = Field("amazon/chronos-2", min_length=1)
    reselect: int | None = Field(None, ge=1)
    detect: bool = True
    ignore: tuple[dict[str, tuple[str, ...]], ...] = ()
    holidays: str | None = Field(None, min_length=1)
    events: Path | None = None
    drivers: tuple[str, ...] = ()
    available: str | None = Field(None, min_length=1)
    lifecycle: Path | None = None
    method: str = DEFAULT_METHOD
    p: float = 1.5
    quantile: float = 0.5
    proportions: Proportions = "forecast"
    middle: str | int = 1
    nonnegative: bool | None = None
    temporal: bool | None = None
    overrides: Path | None = None

    # Evidence
    backtest: int = Field(3, ge=0, le=1000)
    compare: tuple[str, ...] = DEFAULT_RIVALS
    intervals: tuple[Annotated[int, Field(ge=1, le=99)], ...] = (80, 95)
    paths: int = Field(0, ge=0, le=10_000)
    seed: int = Field(0, ge=0)

    # Approximations for size; see `approximations.py`
    share_effects: bool | None = None
    covariance_rank: int | None = Field(None, ge=1)
    interval_paths: int | None = Field(None, ge=40, le=10_000)

    # On a schedule
    lag: int = Field(1, ge=0)
    retries: int = Field(12, ge=0, le=1000)
    retry_seconds: float = Field(3600, ge=0)

    # Where to work
    workspace: Path = DEFAULT_WORKSPACE
    jobs: int | None = Field(None, ge=1, le=1024)
    dask: str | None = None
    experiment: str = Field("rome", min_length=1, max_length=200)
    publish: Destination | None = None
    publish_schema: SchemaName = "rome"

    # Where a model's module is sought, before the installed packages. No file can set it.
    _model_folders: tuple[Path, ...] = PrivateAttr(())

    @field_validator("models", mode="before")
    @classmethod
    def _as_models(cls, value: Any) -> Any:
        """Each once. One model may stand for a list of it."""
        value = cls._from_commas(value)
        entries = [value] if hasattr(value, "forecast") else value
        if not isinstance(entries, Iterable) or isinstance(entries, Mapping):
            return value
        return [
            *{entry if isinstance(entry, str) else id(entry): entry for entry in entries}.values()
        ]

    @field_serializer("models", when_used="json")
    def _model_names(self, entries: tuple[Any, ...]) -> list[str]:
        """An object is recorded by its name."""
        return [
            entry if isinstance(entry, str) else str(getattr(entry, "name", entry))
            for entry in entries
        ]

    @field_validator("time", "drivers", "compare", "intervals", mode="before")
    @classmethod
    def _from_commas(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return [part.strip() for part in value.split(",") if part.strip()]

    @field_validator("compare")
    @classmethod
    def _once_each(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name in value if name != BASE))  # it is always compared

    @field_validator("drivers")
    @classmethod
    def _without_repeats(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(value))

    @field_validator("origin", "sheet", "first_period", mode="before")
    @classmethod
    def _as_text(cls, value: Any, info: ValidationInfo) -> Any:
        end = "start_time" if info.field_name == "first_period" else "end_time"
        value = _as_date(getattr(value, end, value))  # of a pandas period
        return str(value) if isinstance(value, date | int) else value

    @field_validator("chronos", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, Path) else value

    @field_validator("unknown", mode="before")
    @classmethod
    def _as_texts(cls, value: Any) -> Any:
        return _lists_of_text({"": value})[""]

    @field_validator("exclude", "subtract", mode="before")
    @classmethod
    def _as_lists(cls, value: Any) -> Any:
        return _lists_of_text(value)

    @field_validator("ignore", mode="before")
    @classmethod
    def _as_spans(cls, value: Any) -> Any:
        spans = value if isinstance(value, list | tuple) else [value]
        tables = [_lists_of_text(span) for span in spans]
        for span, table in zip(spans, tables, strict=True):
            ends = isinstance(table, dict) and (table.get("from", ()), table.get("to", ("",)))
            if not ends or any(len(end) != 1 for end in ends):
                example = either(
                    command='{ from = "2020-03", to = "2020-05" }',
                    python='{"from": "2020-03", "to": "2020-05"}',
                )
                raise InputError(f"`ignore` holds {span!r}. Give spans such as [{example}].")
        return tables

    @model_validator(mode="after")
    def _consistent(self) -> "Settings":
        if self.method == BASE:
            raise InputError(
                "Base forecasts do not add up, so `base` is for comparison only. Choose another "
                f"{option('method')}: every run also publishes them, as base_forecast."
            )
        check_method(self.method, also=("auto",))
        for method in self.compare:
            check_method(method)
        if self.method == "auto" and self.backtest < 3:
            raise InputError(
                f"{option('method', 'auto')} chooses by the backtest. "
                f"Set {option('backtest')} to 3 or more."
            )
        if self.first_period and not self.freq:
            raise InputError(
                f"`first_period` needs the length of a period, as in {option('freq', 'day')}."
            )
        if self.subtract and self.nonnegative:
            raise InputError(
                "`subtract` makes costs negative, so `nonnegative` would hold them at zero. Remove "
                "that setting: series that were never negative stay so without it."
            )
        check_loss_parameters(self.p, self.quantile)
        return self

    def require_data(self) -> Path | Database:
        if self.data is None:
            raise InputError(
                "No data are named. Give a file, as in `rome run sales.csv`, or set `data`."
            )
        return self.data

    @property
    def model_folders(self) -> tuple[Path, ...]:
        return self._model_folders

    def with_model_folders(self, *folders: Path) -> "Settings":
        """A copy whose "module:name" models are sought in these folders first."""
        copy = self.model_copy()
        copy._model_folders = tuple(dict.fromkeys(f.absolute() for f in folders))  # noqa: SLF001
        return copy

    @property
    def inputs(self) -> tuple[object, ...]:
        """The sources that a run reads, which no output may overwrite."""
        return self.data, self.overrides, self.events, self.lifecycle

    @property
    def effect_drivers(self) -> tuple[str, ...]:
        """The drivers whose effects are estimated: all but the column that `available` names."""
        available = (self.available or "").casefold()
        return tuple(name for name in self.drivers if name.casefold() != available)

    @property
    def driver_columns(self) -> tuple[str, ...]:
        """The columns that are read and stored beside the values: drivers, then `available`."""
        return (*self.effect_drivers, *filter(None, [self.available]))

    @property
    def may_be_temporal(self) -> bool:
        return self.method == "auto" if self.temporal is None else self.temporal

    @property
    def cores(self) -> int:
        return self.jobs or cpu_count()

    @property
    def levels(self) -> tuple[int, ...]:
        """The intervals' coverages. 80 and 95 are columns that users rely on."""
        return tuple(sorted({80, 95, *self.intervals}))


def _as_date(value: Any) -> Any:
    return value.date() if isinstance(value, datetime) else value


def _lists_of_text(table: Any) -> Any:
    if not isinstance(table, Mapping):
        return table
    lists = {key: v if isinstance(v, list | tuple) else [v] for key, v in table.items()}
    return {key: [str(_as_date(item)) for item in items] for key, items in lists.items()}


def validate_settings(values: Mapping[str, Any]) -> Settings:
    try:
        settings = Settings(**values)
    except ValidationError as error:
        raise InputError("\n".join(_explain(item) for item in error.errors())) from None
    if isinstance(settings.data, Database):
        settings.data.address = with_sqlite_file(settings.data.address, Path.absolute)
    paths = {name: getattr(settings, name) for name in PATH_SETTINGS}
    return settings.model_copy(
        update={
            name: path.expanduser().absolute()
            for name, path in paths.items()
            if isinstance(path, Path)
        }
    )


def _explain(error: Any) -> str:
    name, cause = error["loc"][0] if error["loc"] else "", error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return str(cause)
    if error["type"] == "extra_forbidden":
        return f"Unknown setting {name!r}. {suggestion(name, list(Settings.model_fields))}"
    return f"The setting {name} is {error['input']!r}. {re.sub('^Input', 'It', error['msg'])}."
