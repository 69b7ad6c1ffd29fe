"""Trying each setting on the source before a message proposes it.

A step that cannot decide raises `AmbiguousInputError`, or records a `Doubt`, with the changes to
the settings that might answer it. `Adviser` reads the source again with each, and words those
that work.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from rome.common.errors import InputError, either
from rome.settings.file import toml_value
from rome.settings.schema import Settings

SettingsChange = Mapping[str, Any]  # the new values, by setting

_MOST_TRIALS = 10  # for one source, since each takes as long as reading it
_MOST_STEPS = 3  # questions that one piece of advice may answer in a row


class AmbiguousInputError(InputError):
    """Input that one of the `options` may settle. The message has to stand without them."""

    def __init__(self, message: str, *options: SettingsChange) -> None:
        super().__init__(message)
        self.options = options


@dataclass(frozen=True)
class Doubt:
    """A reason to distrust a reading. It is a warning for as long as the reason holds."""

    text: str
    options: Sequence[SettingsChange] = ()
    mixes_measures: bool = False  # if so, no advice may lead to this reading


class Readout(Protocol):
    """What a trial needs to know of a reading."""

    @property
    def doubts(self) -> Sequence[Doubt]: ...

    @property
    def outcome(self) -> str:
        """The total and the extent of the series, in words."""


def excluding(settings: Settings, column: str, labels: Iterable[str]) -> SettingsChange:
    """Return the change that adds these labels of a column to `exclude`."""
    listed = dict.fromkeys([*settings.exclude.get(column, ()), *labels])
    return {"exclude": {**settings.exclude, column: tuple(listed)}}


class Adviser:
    """Tries changes to the settings by calling `read`, a limited number of times in all."""

    def __init__(self, read: Callable[[Settings], Readout], settings: Settings) -> None:
        self._read, self._settings = read, settings
        self._trials_left = _MOST_TRIALS
        self._obstacles: list[str] = []

    def refusal(self, error: AmbiguousInputError) -> AmbiguousInputError:
        """Add to an error its options that lead to a reading, or else what stops them."""
        advice = self.advice(error.options)
        if not advice and self._obstacles:
            advice = (
                f"\nNo setting that was tried gives a reading. Next comes: {self._obstacles[0]}"
            )
        return AmbiguousInputError(f"{error}{advice}", *error.options)

    def advice(self, options: Sequence[SettingsChange]) -> str:
        """Word the options that lead to a reading, each with its total, to follow a message."""
        readings = list(self._readings({}, options, _MOST_STEPS))
        settled = [(change, reading) for change, reading in readings if not reading.doubts]
        settled = [pair for pair in settled if len(pair[0]) == 1] or settled  # the simplest
        lines = [
            f"  {_written(change)}  # gives {reading.outcome}"
            + ", but a warning remains" * bool(reading.doubts)
            for change, reading in settled or readings
        ]
        return "\n".join(["", "Tried:", *dict.fromkeys(lines)]) if lines else ""

    def _readings(
        self, made: SettingsChange, options: Sequence[SettingsChange], steps: int
    ) -> Iterator[tuple[SettingsChange, Readout]]:
        for option in options if steps else ():
            if not self._trials_left:
                return
            self._trials_left -= 1
            change = {**made, **option}
            try:
                reading = self._read(self._settings.model_copy(update=change))
            except InputError as error:
                self._obstacles.append(str(error).partition("\n")[0])
                if isinstance(error, AmbiguousInputError):
                    yield from self._readings(change, error.options, steps - 1)
            else:
                if not any(doubt.mixes_measures for doubt in reading.doubts):
                    yield change, reading


def _written(change: SettingsChange) -> str:
    """Spell a change as lines of rome.toml, or as Python's keywords."""
    return either(
        command="\n  ".join(f"{name} = {toml_value(value)}" for name, value in change.items()),
        python=", ".join(
            f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in change.items()
        ),
    )
