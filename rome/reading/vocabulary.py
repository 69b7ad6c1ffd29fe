"""What labels and headings say of their numbers: which measure, a cost, a result or a total.

Words only raise a question. What is done to the numbers is decided by their sums, or by a setting.
"""

import re
from collections.abc import Collection

from babel.numbers import is_currency

from rome.reading.grid.cells import folded
from rome.reading.table.totals import is_total


def _any_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{words})(?![^\W_])", re.IGNORECASE)


COST = _any_word(
    r"expenses?|expenditures?|costs?|cogs|opex|overheads?|spending|outgoings|refunds|returns"
    r"|\w*aufwand|\w*aufwendungen|\w*kosten|ausgaben|charges|dépenses|gastos|despesas|costi"
)
INCOME = _any_word(
    r"revenues?|income|sales|turnover|receipts|umsatz|\w*erlöse|\w*erträge|einnahmen|omzet"
    r"|produits|recettes|ingresos|receitas?|ricavi"
)
# A line of a report that is worked out from others.
RESULT = _any_word(
    r"(?:gross|net|operating)(?: \w+)? (?:profit|income|loss|margin|earnings|result)|^net$|^profit"
    r"|^result|^margin|ebitd?a?|ebt|^surplus|(?:income|earnings|loss) (?:before|after)"
    r"|\w*ergebnis|\w*gewinn|rohertrag|\w*überschuss|résultat|resultado|resultaat|lucro|utile"
)
LIKE_A_TOTAL = re.compile(
    r"total|gesamt|^(?:the )?(?:world|global|worldwide|overall|national|nationwide|all)\b"
    r"|合計|合计|总计|합계",
    re.IGNORECASE,
)
LIKE_A_BLOC = re.compile(r"^(?:eu|ea)[ -]?\d\d|^euro area|^european union|^oecd\b", re.IGNORECASE)

# In each family, a label is of the first kind that it matches.
_MEASURES = (
    r"%|pch?|pct|percent(?:age)?|share|rate|ratio|price|index|average|avg|per|growth|change",
    r"units?|quantity|qty|volume|count|number|nr|ths|pieces|pcs|cases|tonnes|tons|kg|litres|menge",
    r"value|revenue|sales|amount|turnover|eur|usd|gbp|[€$£]|umsatz|wert",
)
_VERSIONS = (
    r"variance|difference",
    r"(?:prior|previous|last) year|py|ly",
    r"budget|plan|planned|target",
    r"forecast|estimate",
    r"actuals?|ist",
    r"provisional|preliminary|draft|original|v1|version 1",
    r"final|revised|restated|v[2-9]|version [2-9]",
    r"not (?:seasonally )?adjusted|unadjusted|nsa",
    r"adjusted|sca|trend",
)
_FAMILIES = [[*map(_any_word, kinds)] for kinds in (_MEASURES, _VERSIONS)]
PERCENTAGE = re.compile(r"(?<![\d ]) *%|\b(?:pct|percent|percentage|pch)\b")  # not "Milk 2%"
_HEADINGS = {"measure", "measures", "metric", "indicator", "scenario", "unit of measure", "uom"}
_MOST_MEASURES = 12  # a column with more labels lists things, and not ways to measure them


def words(heading: str) -> list[str]:
    """Split a heading such as "Order No", "order_no" or "OrderNo" into lower-case words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def are_currencies(labels: Collection[str], fewest: int = 2) -> bool:
    """Tell whether all the labels are ISO 4217 codes, of at least so many currencies."""
    codes = {label.upper() for label in labels if label and not is_total(label)}
    return len(codes) >= fewest and all(map(is_currency, codes))


def names_measures(heading: str, labels: Collection[str]) -> bool:
    """Tell whether a column's labels are different measures or versions, which have no sum."""
    if len(labels) > _MOST_MEASURES:
        return False
    names = {folded(label) for label in labels if label and not is_total(label)}
    if len(names) < 2:
        return False
    if folded(heading) in _HEADINGS or len({bool(PERCENTAGE.search(n)) for n in names}) > 1:
        return True
    for family in _FAMILIES:
        kinds = {next((kind for kind in family if kind.search(name)), None) for name in names}
        if len(kinds) > 1 and None not in kinds:
            return True
    return False
