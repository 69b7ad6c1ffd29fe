"""Answering the questions of `rome init` in every way."""

from contextlib import suppress

from rome import InputError
from rome.reading.advice import Question
from rome.reading.propose.proposal import Proposer
from rome.settings.schema import Settings


def proposals(path, **given):
    """Yield the one proposal for a file, or each that answers lead to, the likeliest first."""
    first = Settings(data=path, **given)
    proposer = Proposer(first)

    def follow(settings, questions_left):
        try:
            yield proposer.propose(settings)
        except Question as question:
            for change in question.options if questions_left else ():
                with suppress(InputError):
                    yield from follow(settings.model_copy(update=change), questions_left - 1)

    return follow(first, 5)


def totals(path, **given):
    """Yield the total of each of those proposals."""
    return (proposal.reading.total for proposal in proposals(path, **given))
