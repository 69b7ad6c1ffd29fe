"""The questions of `rome init`, as prompts in a terminal.

First come those without which the file cannot be read. Then the user confirms what no file can
prove: the keys, that all the labels count, any drivers, and the statement.
"""

from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

from rome.cli.options import as_flags
from rome.cli.output import say
from rome.common.errors import InputError
from rome.hierarchy.nodes import BLANK
from rome.reading.advice import Question, SettingsChange, excluding
from rome.reading.propose.proposal import Proposal, Proposer
from rome.series.statement import exact
from rome.settings.schema import Settings

_STOPPED = "Nothing was written. `rome init --help` lists the flags that change the reading."


def interview(given: Settings) -> Proposal:
    """Ask until the settings are complete and confirmed. Raises InputError if the user declines."""
    session = _Interview(given)
    session.confirm_keys()
    session.confirm_labels()
    session.offer_drivers()
    say("\n".join(["", *session.proposal.notes, "", str(session.proposal.reading.statement())]))
    if not _agrees("Is that the total you know?", default=True):
        raise InputError(_STOPPED)
    return session.proposal


class _Interview:
    """The answers so far, and the proposal that they lead to."""

    def __init__(self, given: Settings) -> None:
        self._proposer = Proposer(given)
        self.given, self.proposal = self._settled(given)

    def confirm_keys(self) -> None:
        """Show the hierarchy that the file suggests, and take any other."""
        while self.given.hierarchy is None:
            formula = self.proposal.settings.hierarchy or "none, so the data are one series"
            say(f"\nThe keys are: {formula}\nThat gives {self.proposal.reading.outcome}.")
            typed = _reply("Press Enter to accept them, or type a formula such as a/b * c: ")
            if not typed or self._accepts({"hierarchy": typed}):
                return

    def confirm_labels(self) -> None:
        """Ask, for each column of few labels, whether the sum of them all is meant."""
        asked = set(self.given.exclude)
        while columns := [
            pair for pair in self.proposal.reading.parts.items() if pair[0] not in asked
        ]:
            column, parts = columns[0]
            labels = [*parts]
            say(f"\nDo all the labels of {column} count towards one total?")
            _list([(label, exact(amount)) for label, amount in parts.items()], align=">")
            kept = _numbers("Press Enter for all, or type the numbers that count: ", len(labels))
            others = [
                "" if x == BLANK else x for k, x in enumerate(labels) if kept and k not in kept
            ]
            if not others or self._accepts(excluding(self.given, column, others)):
                asked.add(column)

    def offer_drivers(self) -> None:
        """Offer the columns that could be drivers, and one that could be `available`."""
        if name := self.proposal.available:
            say(f"\n{name} runs from 0 to 1, and may say when a series could not be sold.")
            if _agrees("Is it the share of each period on sale?", default=False):
                self._accepts({"available": name})
        while (names := self.proposal.drivers) and not self.given.drivers:
            say("\nWhich of these move the values? A driver needs its future values too.")
            _list([(name, "") for name in names])
            chosen = _numbers("Press Enter for none, or type their numbers: ", len(names))
            if not chosen or self._accepts({"drivers": tuple(names[k] for k in chosen)}):
                return

    def _accepts(self, change: SettingsChange) -> bool:
        """Make a change if the file can be read with it, and otherwise say why not."""
        try:
            self.given, self.proposal = self._settled(self.given.model_copy(update=change))
        except InputError as error:
            if error.args == (_STOPPED,):
                raise
            say(str(error))
            return False
        return True

    def _settled(self, given: Settings) -> tuple[Settings, Proposal]:
        """Ask each question that these settings raise, until they lead to a reading."""
        while True:
            try:
                return given, self._proposer.propose(given)
            except Question as question:
                if not question.answers:
                    raise
                given = given.model_copy(update=_answer(question))


def _answer(question: Question) -> SettingsChange:
    say(f"\n{question.text}")
    _list([(_named(answer.change), answer.summary) for answer in question.answers])
    for failure in question.failures:
        say(f"     {_named(failure.change)} cannot be used yet: {failure.outcome}")
    typed = [name for name in ("hierarchy", "value") if all(name in c for c in question.options)]
    while True:
        reply = _reply(f"Type a number{f', or another {typed[0]}' if typed else ''} [1]: ") or "1"
        if reply.isdecimal() and 1 <= int(reply) <= len(question.answers):
            return question.options[int(reply) - 1]
        if typed and not reply.isdecimal():
            return {typed[0]: reply}


def _named(change: SettingsChange) -> str:
    """Name an answer by its column where that says it all, and otherwise by its flags."""
    if change.keys() <= {"hierarchy", "duplicates"} and "hierarchy" in change:
        return change["hierarchy"] or "(no keys)"
    if change.keys() == {"time"}:
        return ", ".join(change["time"])
    return str(change["value"]) if change.keys() == {"value"} else as_flags(change)


def _list(choices: Sequence[tuple[str, str]], align: str = "<") -> None:
    """Print numbered choices, each with its remark."""
    names = [" ".join(name.split()) for name, _ in choices]
    left, right = max(map(cell_len, names)), max(len(remark) for _, remark in choices)
    for number, (name, (_, remark)) in enumerate(zip(names, choices, strict=True), start=1):
        say(f"{number:>3}  {set_cell_size(name, left)}   {remark:{align}{right}}".rstrip())


def _numbers(prompt: str, count: int) -> list[int]:
    """Ask for any of `count` numbered choices, and return their positions."""
    while True:
        typed = _reply(prompt).replace(",", " ").split()
        if all(each.isdecimal() and 1 <= int(each) <= count for each in typed):
            return sorted({int(each) - 1 for each in typed})


def _agrees(question: str, *, default: bool) -> bool:
    while True:
        reply = _reply(f"{question} [{'Y/n' if default else 'y/N'}]: ").casefold()
        if reply in ("", "y", "yes", "n", "no"):
            return reply.startswith("y") if reply else default


def _reply(prompt: str) -> str:
    try:
        return input(prompt).strip()
    except EOFError:
        raise InputError(_STOPPED) from None
