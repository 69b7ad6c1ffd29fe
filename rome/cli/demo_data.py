"""Generated sales for the demo."""

from itertools import product

import numpy as np
import pandas as pd

STORY = """\
This demo uses generated data: monthly sales in 6 stores, run for 3 months in a row with the
default models. Three things are wrong with them:
- Last year someone typed the Market store's Coffee ten times too large.
- The Station store stops selling Juice in October.
- Customers of the Harbour store stock up on Tea, and its models take that for a lasting trend.
The range changes too. Old Town launched Mocha in July, and Lakeside will in March. Green tea has
replaced Tea at Lakeside. Hillside runs out of Coffee in October and November.
"""

LIFECYCLE = """\
store,product,start,like,replaces,scale
Lakeside,Green tea,,,Tea,
Lakeside,Mocha,2026-03,Coffee,,0.4
"""

_STORES = {"North": ("Harbour", "Hillside", "Old Town"), "South": ("Lakeside", "Market", "Station")}
_PRODUCTS = {"Coffee": (900, 0), "Juice": (500, 6), "Tea": (400, 1)}  # size, and the peak's month
_MONTHS = pd.period_range(end="2025-12", periods=96, freq="M")


def generated_sales() -> pd.DataFrame:
    """Generate eight years of monthly sales, with the three faults that `STORY` describes."""
    rng = np.random.default_rng(0)
    time = np.arange(len(_MONTHS))
    footfall = rng.normal(0, 0.02, len(time))
    stores = [(region, store) for region, names in _STORES.items() for store in names]
    frames = []
    for (region, store), (name, (size, peak)) in product(stores, _PRODUCTS.items()):
        season = 0.12 * np.cos(2 * np.pi * (time - peak) / 12)
        growth = rng.normal(0.002, 0.001) * time
        sales = (
            size
            * rng.uniform(0.7, 1.6)
            * np.exp(season + growth + footfall + rng.normal(0, 0.05, len(time)))
        )
        if (store, name) == ("Harbour", "Tea"):
            # A smooth series whose trend has bent before, so that its model follows a new bend.
            sales = 220 * np.exp(0.15 * np.sin(time / 7) + rng.normal(0, 0.003, len(time)))
            sales[-7:] *= np.exp(0.012 * np.arange(1, 8) ** 2)
        if (store, name) == ("Market", "Coffee"):
            sales[-20] *= 10
        if (store, name) == ("Station", "Juice"):
            sales[-3:] = 0
        keys = {"region": region, "store": store, "product": name}
        frames.append(pd.DataFrame({"month": _MONTHS.astype(str), **keys, "sales": sales.round(1)}))
    return pd.concat(frames, ignore_index=True)


def with_changes(sales: pd.DataFrame) -> pd.DataFrame:
    """Add the launch, the successor and the stock-out of `STORY` to the generated sales."""
    sales = sales.assign(available=1.0)

    def rows(store: str, name: str, since: str) -> "pd.Series[bool]":
        return (sales.store == store) & (sales["product"] == name) & (sales.month >= since)

    mocha = sales[rows("Old Town", "Coffee", "2025-07")].assign(product="Mocha")
    mocha["sales"] *= 0.4 * np.random.default_rng(1).lognormal(0, 0.04, len(mocha))
    sales.loc[rows("Lakeside", "Tea", "2025-06"), "product"] = "Green tea"
    for month, share in (("2025-10", 0.4), ("2025-11", 0.0)):
        short = rows("Hillside", "Coffee", month) & (sales.month == month)
        sales.loc[short, ["sales", "available"]] *= share
    return pd.concat([sales, mocha], ignore_index=True).round({"sales": 1})
