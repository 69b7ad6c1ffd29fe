"""Generated files in the shapes that accounting programs, shops and offices export.

Each writer takes a random generator, and returns the rows and the totals that would be right.
"""

import numpy as np
import pandas as pd

from tests.reading.layouts import LAYOUTS, Tree

PLACES = ["Aland", "Borduria", "Carpania", "Drusselstein", "Elbonia"]


def months(count, form="%b %Y"):
    return list(pd.period_range("2022-01", periods=count, freq="M").strftime(form))


def amounts(rng, count, periods, size=1000, places=0):
    sizes = size * rng.uniform(1, 4, (count, 1))
    return (sizes * rng.uniform(0.6, 1.4, (count, periods))).round(places)


def wide(names, values, corner="Market"):
    return [
        [corner, *months(values.shape[1])],
        *([n, *row] for n, row in zip(names, values, strict=False)),
    ]


def tree(rng):
    known = Tree.random(int(rng.integers(10**6)), int(rng.integers(1, 4)), int(rng.integers(4, 30)))
    return LAYOUTS[rng.integers(len(LAYOUTS))](known, bool(rng.integers(2))), [known.sum(()).sum()]


def profit_and_loss(rng):
    """Sections with headings, subtotals and nets, in one of several programs' styles."""
    periods, closing = (
        int(rng.integers(3, 30)),
        rng.choice(["Total for {}", "Total {}", "{} Total", "Total"]),
    )
    with_total, negative, indented, nested, sparse, gross = rng.random(6) < [
        0.6,
        0.2,
        0.2,
        0.4,
        0.4,
        0.7,
    ]
    rows, net = [], np.zeros(periods)

    def line(name, values=None, depth=0):
        labels = (
            [name if k == depth else "" for k in range(3)] if indented else ["  " * depth + name]
        )
        cells = (
            [""] * (periods + 1)
            if values is None
            else [f"{x:,.2f}" if x else "" for x in (*values, sum(values))]
        )
        rows.append([*labels, *cells[: periods + with_total]])

    sections = [("Income", 1, 9000), ("Cost of Sales", -1, 2000), ("Expenses", -1, 3000)]
    sections += [("Other Income", 1, 200), ("Other Expenses", -1, 300)][: rng.integers(3)]
    for k, (section, sign, size) in enumerate(sections):
        names = ["Repairs", *(f"Account {k}{n}" for n in range(rng.integers(4)))]
        values = amounts(rng, len(names), periods, size, 2) * (sign if negative else 1)
        values[1:, 1:-1] *= rng.random((len(names) - 1, periods - 2)) > 0.4 * sparse
        line(section)
        for name, row in zip(names, values, strict=False):
            line(name, row, 1)
        if nested and section == "Expenses":
            more = amounts(rng, 3, periods, 300, 2) * (sign if negative else 1)
            for name, row, depth in zip(["Car", "Fuel", "Repairs"], more, [1, 2, 2], strict=False):
                line(name, row, depth)
            line(closing.format("Car") if closing != "Total" else "Total Car", more.sum(axis=0), 1)
            values = np.vstack([values, more])
        line(closing.format(section), values.sum(axis=0))
        net += values.sum(axis=0) * (1 if negative else sign)
        if k == 1 and gross:
            line("Gross Profit", net)
    line(rng.choice(["Net Income", "NET PROFIT", "Profit for the period"]), net)
    labels = ["", "", ""] if indented else [rng.choice(["Account", ""])]
    header = [*labels, *months(periods), "Total"][: len(rows[0])]
    return [["Profit and Loss"], [], header, *rows, [], ["Accrual basis"]], [net.sum()]


def revenue_and_expense(rng):
    values = amounts(rng, 4, 14)
    kinds = [("Revenue", "Goods"), ("Revenue", "Fees"), ("Expense", "Pay"), ("Expense", "Rent")]
    rows = [
        [m, *kind, x]
        for kind, row in zip(kinds, values, strict=False)
        for m, x in zip(months(14), row, strict=False)
    ]
    return [["month", "type", "account", "amount"], *rows], [values[:2].sum() - values[2:].sum()]


def orders(rng):
    """Order lines of two years, without the days around New Year."""
    first_line_only, rows, total = rng.integers(2), [], 0
    days = pd.date_range("2023-01-02", "2024-12-30").strftime("%Y-%m-%d")
    for number, day in enumerate(np.repeat(days, rng.poisson(rng.uniform(1, 2), len(days)))):
        prices, country = rng.integers(5, 90, rng.integers(1, 4)), rng.choice(["DE", "FR", "UK"])
        total += prices.sum()
        for k, price in enumerate(prices):
            amount = price if not first_line_only else "" if k else prices.sum()
            colour, kind = ["Red", "Grey"][price % 2], ["Mug", "Cap", "Pen"][price % 3]
            rows.append([f"#{number}", day, colour, kind, country, amount])
    return [["Order", "Created at", "Colour", "Product type", "Country", "Total"], *rows], [total]


def _two_measures(rng):
    units = amounts(rng, 4, int(rng.integers(6, 26)), 100)
    return units, (units * rng.uniform(30, 60, units.shape)).round()


def stacked_measures(rng):
    units, money = _two_measures(rng)
    gap = [[["Passengers"]], [[], ["Takings"]]] if rng.integers(2) else [[], []]
    return [*gap[0], *wide(PLACES, units), *gap[1], *wide(PLACES, money)], [
        units.sum(),
        money.sum(),
    ]


def measures_side_by_side(rng):
    units, money = _two_measures(rng)
    periods = [str(1990 + k) for k in range(units.shape[1])]
    if rng.integers(2):
        head = [
            ["", *(x for p in periods for x in (p, ""))],
            ["Market", *["Pax", "EUR"] * len(periods)],
        ]
        values = np.dstack([units, money]).reshape(4, -1)
    else:
        blanks = [""] * (len(periods) - 1)
        head = [["", "Pax", *blanks, "EUR", *blanks], ["Market", *periods * 2]]
        values = np.hstack([units, money])
    return [*head, *([n, *row] for n, row in zip(PLACES, values, strict=False))], [
        units.sum(),
        money.sum(),
    ]


def measures_in_long_form(rng):
    both, names = (
        _two_measures(rng),
        [("Units", "Value"), ("Actual", "Budget"), ("", "")][rng.integers(3)],
    )
    rows = [
        [month, place, name, value]
        for name, values in zip(names, both, strict=False)
        for place, row in zip(PLACES, values, strict=False)
        for month, value in zip(months(len(row)), row, strict=False)
    ]
    return [["month", "market", "kind", "amount"], *rows], [values.sum() for values in both]


def table_per_year(rng):
    values = amounts(rng, 4, 30)
    rows = wide(PLACES, values)
    blocks = [
        [[], [f"Year {k // 12}"], *([r[0], *r[k : k + 12]] for r in rows)] for k in (1, 13, 25)
    ]
    return [row for block in blocks for row in block], [values.sum()]


def towns_beside_regions(rng):
    regions = amounts(rng, 4, 24, 9000)
    towns = (regions[:3] * rng.uniform(0.1, 0.3, (3, 24))).round()
    total = regions.sum(axis=0) + rng.integers(2) * rng.integers(0, 30, 24)
    names = [*PLACES[:4], "Ash", "Elm", "Oak", rng.choice(["Total", "TotalUK", "World"])]
    return wide(names, np.vstack([regions, towns, total])), [regions.sum()]


def facts_and_legend(rng):
    values = amounts(rng, 3, int(rng.integers(8, 30)))
    facts = [
        ["Unit", *["tonnes"] * 3],
        ["Source", *["census"] * 3],
        ["Observations", *[values.shape[1]] * 3],
    ]
    rows = [
        [month, *row]
        for month, row in zip(months(values.shape[1], "%Y-%m"), values.T, strict=False)
    ]
    legend = [[], ["Marks"], [":", "no figure"], ["p", "provisional"]]
    return [["Date", *PLACES[:3]], *facts[: rng.integers(4)], *rows, *legend], [values.sum()]


def unnamed_total_and_stray_cell(rng):
    values = amounts(rng, 9, int(rng.integers(3, 12)), 90_000)
    names = [*(f"Route {k}" for k in range(9)), "OPERATING RESULT"]
    return [*wide(names, np.vstack([values, values.sum(axis=0)])), [], ["", -1]], [values.sum()]


WRITERS = [
    *(tree, profit_and_loss, revenue_and_expense, orders, stacked_measures, measures_side_by_side),
    *(measures_in_long_form, table_per_year, towns_beside_regions, facts_and_legend),
    unnamed_total_and_stray_cell,
]
