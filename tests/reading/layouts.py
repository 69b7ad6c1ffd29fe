"""Writing one generated tree of series in each layout that is read."""

import calendar
import csv
import io
from dataclasses import dataclass

import numpy as np


@dataclass
class Tree:
    leaves: dict  # by path, the monthly values from January 2021

    @classmethod
    def random(cls, seed, depth, months=30):
        generator, paths = np.random.default_rng(seed), [()]
        for word in ("Zone", "Town", "Shop")[-depth:]:
            paths = [(*path, None) for path in paths for _ in range(generator.integers(2, 5))]
            numbers = generator.permutation(len(paths))
            paths = [(*p[:-1], f"{word} {n}") for p, n in zip(paths, numbers, strict=True)]
        sizes = generator.lognormal(5, 1, (len(paths), 1)) + 20
        values = (sizes * generator.uniform(0.6, 1.4, (len(paths), months))).round(seed % 3)
        return cls(dict(zip(paths, values, strict=True)))

    @property
    def depth(self):
        return len(next(iter(self.leaves)))

    @property
    def keys(self):
        return ["zone", "town", "shop"][-self.depth :]

    @property
    def months(self):
        return [(2021 + k // 12, k % 12 + 1) for k in range(len(self.sum(())))]

    @property
    def dates(self):
        return [f"{year}-{month:02}" for year, month in self.months]

    def sum(self, node):
        return sum(row for path, row in self.leaves.items() if path[: len(node)] == node).round(2)

    def nodes(self, subtotals, node=(), parents_first=True):
        if len(node) == self.depth:
            return [node]
        children = dict.fromkeys(p[: len(node) + 1] for p in self.leaves if p[: len(node)] == node)
        below = [n for child in children for n in self.nodes(subtotals, child, parents_first)]
        subtotal = [node] * subtotals
        return subtotal + below if parents_first and node else below + subtotal

    def padded(self, node):
        return [*node, *["Total"] * (self.depth - len(node))]


def text(rows):
    file = io.StringIO()
    csv.writer(file).writerows(rows)
    return file.getvalue()


def _long(tree, names, labels, nodes):
    rows = [
        [date, *labels(node), value]
        for node in nodes
        for date, value in zip(tree.dates, tree.sum(node), strict=True)
    ]
    return [["month", *names, "sales"], *rows]


def long(tree, subtotals):
    return _long(tree, tree.keys, tree.padded, tree.nodes(subtotals))


def stacked(tree, subtotals):
    """Every level in one column, in no order."""
    nodes = sorted(tree.nodes(subtotals), key=lambda node: tree.sum(node)[0] % 7)
    return _long(tree, ["place"], lambda node: node[-1:] or ["Everywhere"], nodes)


def paths(tree, subtotals):
    return _long(tree, ["unique_id"], lambda n: ["/".join(["Firm", *n])], tree.nodes(subtotals))


def wide(tree, subtotals):
    rows = [[*tree.padded(node), *tree.sum(node)] for node in tree.nodes(subtotals)]
    return [[*tree.keys, *tree.dates], *rows]


def unnamed(tree, subtotals):
    return [["Sales"], [], [*[""] * tree.depth, *tree.dates], *wide(tree, subtotals)[1:]]


def two_headers(tree, subtotals):
    years = [year if month == 1 else "" for year, month in tree.months]
    names = [calendar.month_abbr[month] for _, month in tree.months]
    return [[*[""] * tree.depth, *years], [*tree.keys, *names], *wide(tree, subtotals)[1:]]


def year_rows(tree, subtotals):
    rows = [
        [*tree.padded(node), 2021 + k // 12, *[*tree.sum(node), *[""] * 11][k : k + 12]]
        for node in tree.nodes(subtotals)
        for k in range(0, len(tree.months), 12)
    ]
    return [[*tree.keys, "Year", *calendar.month_abbr[1:]], *rows]


def series_columns(tree, subtotals):
    nodes = tree.nodes(subtotals)
    rows = zip(tree.dates, *map(tree.sum, nodes), strict=True)
    return [["month", *(node[-1] if node else "Everywhere" for node in nodes)], *rows]


def _with_grand_total(tree, node):
    return [*tree.sum(node), round(tree.sum(node).sum(), 2)]


def _node_rows(tree, subtotals, labels):
    blank = [""] * (len(tree.dates) + 1)
    return [
        [*labels(node), *(_with_grand_total(tree, node) if shown else blank)]
        for node in tree.nodes(True)
        if (shown := subtotals or len(node) == tree.depth) or node
    ]


def compact(tree, subtotals):
    rows = _node_rows(tree, subtotals, lambda node: node[-1:] or ["Grand Total"])
    return [["Sum of sales", "Column Labels"], ["Row Labels", *tree.dates, "Grand Total"], *rows]


def outline(tree, subtotals):
    def labels(node):
        indented = [*[""] * (len(node) - 1), *(node[-1:] or ["Grand Total"])]
        return indented + [""] * (tree.depth - len(indented))

    return [[*tree.keys, *tree.dates, "Grand Total"], *_node_rows(tree, subtotals, labels)]


def tabular(tree, subtotals):
    rows, last = [], ()
    for node in tree.nodes(subtotals, parents_first=False):
        if len(node) == tree.depth:
            labels = [
                "" if node[: k + 1] == last[: k + 1] else label for k, label in enumerate(node)
            ]
            last = node
        else:
            labels = [*[""] * (len(node) - 1), f"{node[-1] if node else 'Grand'} Total"]
        rows.append([*labels, *[""] * (tree.depth - len(labels)), *_with_grand_total(tree, node)])
    return [[*tree.keys, *tree.dates, "Grand Total"], *rows]


LAYOUTS = [
    *(long, stacked, paths, wide, unnamed, two_headers, year_rows, series_columns),
    *(compact, outline, tabular),
]
