"""Choosing a few of many keys, as an owner would: what is sold and where, by name and not code."""

from collections.abc import Callable
from dataclasses import dataclass

from rome.reading.propose.columns import is_id, words
from rome.reading.propose.keys import KeyCandidates
from rome.reading.propose.nesting import chains_of, count_levels, determines

MOST_LEVELS = 16  # more are slow to reconcile, and no one reads them

_PRODUCTS = {
    *("product", "item", "lineitem", "category", "family", "brand", "department", "article"),
    *("sku", "stock"),
}
_PLACES = {
    *("region", "zone", "area", "country", "state", "province", "city", "town", "market"),
    *("territory", "store", "shop", "branch", "channel"),
}
_ATTRIBUTES = {
    *("colour", "color", "size", "weight", "status", "currency", "customer", "email", "phone"),
    *("tax", "taxable", "requires", "payment", "note", "notes", "address", "street"),
}


@dataclass(frozen=True)
class _FewKeys:
    """How many keys are taken."""

    # Each key splits the values over more series.
    max_keys: int = 4


_FEW = _FewKeys()


def few_keys(
    candidates: KeyCandidates, names: list[str], most_chains: int, fits: Callable[[list[str]], bool]
) -> list[list[str]]:
    """Take keys from the top of the likeliest nestings, for as long as the keys so far `fit`."""
    names = _without_codes(candidates, names)
    names = [name for name in names if not _ATTRIBUTES.intersection(words(name))] or names
    chains = _ranked_chains(candidates, names)
    fitting = [chain for chain in chains if fits(chain[:1])]
    chains = _one_of_each_role_first(fitting)[:most_chains] or [
        min(chains, key=lambda chain: candidates.series(chain[:1]))
    ]
    taken = [chains[0][:1], *([] for _ in chains[1:])]
    for depth in range(_FEW.max_keys):
        for k, chain in enumerate(chains):
            deeper = [*taken[:k], chain[: depth + 1], *taken[k + 1 :]]
            keys = [key for part in deeper for key in part]
            within = len(keys) <= _FEW.max_keys and count_levels(deeper) <= MOST_LEVELS
            if len(taken[k]) == depth and within and fits(keys):
                taken = deeper
    return [chain for chain in taken if chain]


def role_of(name: str) -> str:
    """Tell whether a heading names a "product" or a "place". Otherwise it is ""."""
    said = set(words(name))
    return "product" if said & _PRODUCTS else "place" if said & _PLACES else ""


def _without_codes(candidates: KeyCandidates, names: list[str]) -> list[str]:
    """Leave out the ids, but for those of products and places that have no name beside them."""
    codes = candidates.codes

    def has_a_name(key: str) -> bool:
        return any(
            words(name) == words(key)[:-1]
            or (codes[name].max() == codes[key].max() and determines(codes[key], codes[name]))
            for name in names
            if not is_id(name)
        )

    return [n for n in names if not is_id(n) or (role_of(n) and not has_a_name(n))] or names


def _ranked_chains(candidates: KeyCandidates, names: list[str]) -> list[list[str]]:
    """Nest the keys, and put products and places first, and then the deeper and coarser."""
    chains = chains_of({name: candidates.columns.others[name] for name in names})
    return sorted(chains, key=lambda c: (not _role(c), -len(c), candidates.series(c[:1])))


def _role(chain: list[str]) -> str:
    return next(filter(None, map(role_of, chain)), "")


def _one_of_each_role_first(chains: list[list[str]]) -> list[list[str]]:
    """Put a second nesting of products, or of places, after the first of the other."""
    roles = [*map(_role, chains)]
    later = [not role or roles.index(role) < k for k, role in enumerate(roles)]
    return [chains[k] for k in sorted(range(len(chains)), key=later.__getitem__)]
