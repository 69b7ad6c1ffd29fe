"""The labels of a key, and the spellings that stand for one label.

`North`, `NORTH`, `North.` and the same in full-width letters are spellings of one label. Left
apart, a stray one would start a series of its own, and leave a gap in the real one.
"""

import unicodedata
from collections.abc import Collection, Iterator

import numpy as np

from rome.common.arrays import Ints
from rome.common.errors import counted
from rome.hierarchy.nodes import Labels
from rome.reading.grid.cells import Codes, Column, tidy


def folding_notes(column: Column, key: str) -> Iterator[str]:
    texts = column.distinct()
    if spellings := len(texts) - len(set(map(tidy, texts))):
        yield f"Folded {counted(spellings, 'spelling')} in {key}: other padding or Unicode form."


def coded_labels(column: Column) -> tuple[Codes, Labels]:
    """Return each record's code for a key, and the sorted labels that the codes stand for."""
    column = column.compact()
    texts = [tidy(text) for text in column.texts.to_pylist()]
    names, codes = np.unique(np.array(texts, dtype=object), return_inverse=True)
    return codes.astype(np.int32)[column.codes], names


def usual_spellings(names: Labels, counts: Ints, known: Collection[str] = ()) -> Ints:
    """Return, for each of these distinct labels, the position of its commonest spelling."""
    usual: dict[str, int] = {}
    skeletons = [*map(skeleton, names)]
    for k in sorted(range(len(names)), key=lambda k: (names[k] not in known, -counts[k])):
        usual.setdefault(skeletons[k], k)
    return np.array([usual[each] for each in skeletons], dtype=np.int64)


def skeleton(label: str) -> str:
    """Return what all the spellings of a label have in common."""
    plain = unicodedata.normalize("NFKC", label).casefold()
    return " ".join(plain.rstrip(".,;:。").split()) or label
