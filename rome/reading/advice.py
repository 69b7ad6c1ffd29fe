"""Questions about a source, and the trial of their answers.

A step that finds two readings possible raises a `Question`, and no run goes ahead until a setting
answers it. `with_trials` reads the source again with each candidate answer, so that the user sees
the total that it gives, and is never offered a setting that does not work.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rome.common.errors import InputError, either, listing
from rome.settings.file import toml_value
from rome.settings.schema import Settings

SettingsChange = Mapping[str, Any]  # the new values, by setting

_MOST_TRIALS = 24  # for one question, since each takes as long as reading the source
_MOST_STEPS = 5  # questions in a row that the trial of one answer may follow


@dataclass(frozen=True)
class Answer:
    """A change to the settings that answers a question."""

    change: SettingsChange
    meaning: str = ""
    outcome: str = ""  # the total that it gives, in words; empty until it has been tried
    further: SettingsChange = field(default_factory=dict)  # what later questions needed for that

    @property
    def summary(self) -> str:
        """The outcome and the meaning, in words."""
        outcome = f"gives {self.outcome}" if self.outcome else "not tried"
        later = f"with one answer to a further question, on {listing(self.further)}"
        return "; ".join(filter(None, [outcome, self.meaning, later * bool(self.further)]))


SUM_IS_MEANT = Answer({"totals": "keep"}, "the sum of all rows is meant")


class Question(InputError):
    """A doubt that only the user can settle, with its candidate answers, the likeliest first.

    The text has to stand without the answers, since none of them may work.
    """

    def __init__(
        self, text: str, *answers: Answer | SettingsChange, failures: Sequence[Answer] = ()
    ) -> None:
        self.text = text
        self.answers = [each if isinstance(each, Answer) else Answer(each) for each in answers]
        self.failures = failures  # answers that end in a refusal, which is their outcome
        super().__init__(self.worded(_as_settings))

    @property
    def options(self) -> list[SettingsChange]:
        """The changes that answer the question."""
        return [answer.change for answer in self.answers]

    def worded(self, spell: Callable[[SettingsChange], str]) -> str:
        """Write the question and its answers, whose changes `spell` writes as the user would."""
        lines = [self.text, *["Tried:"] * bool(self.answers)]
        lines += [f"  {spell({**a.change, **a.further})}  # {a.summary}" for a in self.answers]
        if self.failures and not self.answers:
            first = self.failures[0].outcome
            lines.append(f"No setting that was tried gives a reading. Next comes: {first}")
        else:  # a user who means one of these must learn what is in its way
            lines += [f"With {spell(a.change)}: {a.outcome}" for a in self.failures if a.meaning]
        return "\n".join(lines)


def excluding(settings: Settings, column: str, labels: Iterable[str]) -> SettingsChange:
    """Return the change that adds these labels of a column to `exclude`."""
    listed = dict.fromkeys([*settings.exclude.get(column, ()), *labels])
    return {"exclude": {**settings.exclude, column: tuple(listed)}}


def with_trials(
    question: Question, outcome_of: Callable[[Settings], str], settings: Settings
) -> Question:
    """Return the question with the outcome of each answer, less those that leave it open.

    An answer that leads to another question is followed, by that one's likeliest answer that works.
    """
    trials_left = _MOST_TRIALS

    def attempt(change: SettingsChange, asked: Sequence[str]) -> Answer | str:
        """Return all the changes that lead to a reading, with its outcome; or what stops them."""
        nonlocal trials_left
        if not trials_left:
            return Answer(change)
        trials_left -= 1
        try:
            return Answer(change, outcome=outcome_of(settings.model_copy(update=change)))
        except Question as later:
            text, options = later.text, later.options
        except InputError as error:
            text, options = str(error), []
        for option in options if text not in asked and len(asked) < _MOST_STEPS else ():
            if isinstance(found := attempt({**change, **option}, [*asked, text]), Answer):
                return found if found.outcome else Answer(change)
        return text

    answers, failures = [], []
    for answer in question.answers:
        found = attempt(answer.change, [question.text])
        if isinstance(found, Answer):
            further = {k: v for k, v in found.change.items() if answer.change.get(k, ...) != v}
            answers.append(replace(answer, outcome=found.outcome, further=further))
        elif found != question.text:
            failures.append(replace(answer, outcome=found.partition("\n")[0]))
    if all("value" in answer.change for answer in answers):
        answers.sort(key=lambda answer: "exclude" in answer.further)  # it covers only some rows
    return Question(question.text, *answers, failures=failures)


def _as_settings(change: SettingsChange) -> str:
    """Spell a change as lines of rome.toml, or as Python's keywords."""
    return either(
        command="\n  ".join(f"{name} = {toml_value(value)}" for name, value in change.items()),
        python=", ".join(
            f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in change.items()
        ),
    )
