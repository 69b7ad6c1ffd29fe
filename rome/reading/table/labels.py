"""The labels of a key, and the spellings that stand for one label."""

import unicodedata
from collections.abc import Iterator

import numpy as np

from rome.common.errors import counted, listing
from rome.hierarchy.nodes import Labels
from rome.reading.grid.cells import Codes, Column, tidy


def folding_notes(column: Column, key: str) -> Iterator[str]:
    texts = column.compact().texts.to_pylist()
    if spellings := len(texts) - len(set(map(tidy, texts))):
        yield f"Folded {counted(spellings, 'spelling')} in {key}: other padding or Unicode form."


def coded_labels(column: Column, key: str, notes: list[str]) -> tuple[Codes, Labels]:
    """Return each record's code for a key, and the sorted labels that the codes stand for."""
    column = column.compact()
    texts = [tidy(text) for text in column.texts.to_pylist()]
    # A compatibility form, such as full-width letters, gives way only to its own plain spelling.
    plain, known = [unicodedata.normalize("NFKC", text) for text in texts], set(texts)
    texts = [form if form in known else text for text, form in zip(texts, plain, strict=True)]
    names, codes = np.unique(np.array(texts, dtype=object), return_inverse=True)
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(" ".join(name.casefold().rstrip(".,;:").split()), []).append(name)
    if alike := [" and ".join(map(repr, group)) for group in groups.values() if len(group) > 1]:
        notes.append(
            f"Labels in {key} differ only in case, spacing or a last stop, and are kept apart: "
            f"{listing(alike)}."
        )
    return codes.astype(np.int32)[column.codes], names
