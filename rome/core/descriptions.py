"""What each series' model found, in words: its trend, its season and its scale."""

import re
from collections.abc import Iterable

import numpy as np

from rome.calendars.periods import Frequency
from rome.common.arrays import Floats, Ints
from rome.core.fitting import Fitted
from rome.hierarchy.nodes import first_of, group_by
from rome.models.fits import BaseForecasts, Traits
from rome.settings.schema import BANK

_ETS_TRENDS = {"N": "No trend", "A": "A steady trend", "Ad": "A trend that fades"}
_ETS_SEASONS = {
    "N": "no season",
    "A": "a season of fixed size",
    "M": "a season in proportion to the level",
}
_ETS_ERRORS = {"A": "errors of one size", "M": "errors in proportion to the level"}
_SCALES = {1.0: "the data's own scale", 0.5: "a square-root scale", 0.0: "a log scale"}
_LEAST_GROWTH, _LEAST_SWING = 0.01, 0.02


def model_names(models: Iterable[str]) -> str:
    """Such as `ETS, ARIMA and the bank`."""
    names = ["the bank" if model == BANK else model.upper() for model in models]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def describe(fitted: Fitted) -> dict[str, list[str]]:
    """For each base model, a sentence for each row."""
    snapshot, described = fitted.snapshot, {}
    at_zero = np.flatnonzero(fitted.prepared.at_zero).tolist()
    for model, base in fitted.base.items():
        if base.traits:
            texts = _of_bank(base.traits, snapshot.frequency, snapshot.origin)
        elif base.used:
            texts = _of_mean(base)
        else:
            known = {name: _of_form(name) for name in set(base.names)}
            texts = [known[name] for name in base.names]
            for row, _, reason in base.fallbacks:
                texts[row] = f"{reason[0].upper()}{reason[1:]}."
        for row in at_zero:
            texts[row] = "No trend and no season: it stands at zero."
        described[model] = texts
    return described


def _of_bank(traits: Traits, frequency: Frequency, origin: int) -> list[str]:
    span = "week" if frequency.unit == "day" else "year"
    places = [frequency.place_in_season(origin + 1 + step) for step in range(frequency.season)]
    percents = [_percent(traits.growth.clip(-1, 1), _LEAST_GROWTH) + 100]
    percents.append(_percent(traits.swing, _LEAST_SWING))
    peaks, scales = traits.peak * (percents[1] > 0), (2 * traits.power).astype(np.int64)
    kind, texts = group_by([*percents, peaks, scales], len(peaks)), []
    for first in first_of(kind).tolist():
        growth, swing, peak = percents[0][first] - 100, percents[1][first], peaks[first]
        trend, season = "No trend", "no season"
        if abs(growth) == 100:
            trend = "A steep rise" if growth > 0 else "A steep fall"
        elif growth:
            trend = f"A trend of {growth:+}% a {span}"
        if swing:
            season = f"a {span}ly season of {swing}% up and down, highest {places[peak]}"
        texts.append(f"{trend}; {season}; on {_SCALES[traits.power[first]]}.")
    return np.array(texts, dtype=object)[kind].tolist()


def _percent(shares: Floats, least: float) -> Ints:
    return np.where(np.abs(shares) >= least, np.round(100 * shares), 0).astype(np.int64)


def _of_form(name: str) -> str:
    """From a name such as ETS(M,Ad,N), or ARIMA(0,1,1)(0,1,1) with drift."""
    family, orders = name.partition("(")[0], re.findall(r"\((\w+),(\w+),(\w+)\)", name)
    if family == "ETS":
        error, slope, pattern = orders[0]
        trend, season, scale = _ETS_TRENDS[slope], _ETS_SEASONS[pattern], _ETS_ERRORS[error]
    elif family == "ARIMA":
        differences = sum(int(order[1]) for order in orders)
        trend = "A trend that changes" if differences > 1 else "No trend"
        trend = "A steady trend" if "drift" in name else trend
        season = "no season" if len(orders) == 1 else "a season that fades"
        season = "a lasting season" if len(orders) > 1 and int(orders[1][1]) else season
        scale = f"on {_SCALES[1.0]}"
    else:
        return name
    season = _ETS_SEASONS["A"] if "fixed season" in name else season
    return f"{trend}; {season}; {scale}: {name}."


def _of_mean(base: BaseForecasts) -> list[str]:
    assert base.used is not None
    names = np.array([*base.used])
    patterns, which = np.unique(np.array([*base.used.values()]).T, axis=0, return_inverse=True)
    texts = []
    for used in patterns:
        kept, out = model_names(names[used]), model_names(names[~used])
        text = f"The mean of {kept}" if used.sum() > 1 else f"Only {kept}"
        texts.append(f"{text}: {out} failed this series." if out else f"{text}.")
    return [texts[k] for k in which.ravel()]
