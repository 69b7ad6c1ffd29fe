"""The paper's five simulation designs, on generated AR(1) series."""

import argparse
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import rome
from benchmarks.paper.replicates import replicate, score, table
from rome.common.arrays import Floats

PERIODS = 192
BURN_IN = 100
SHAPES = ("mixture", "t", "cauchy")
METHODS = [
    *(
        f"{loss}-{design}"
        for loss in ("ls", "lad", "huber")
        for design in ("ols", "wlsv", "wlss", "sample", "shrink")
    ),
    "bottom-up",
    "guard-shrink",
]


@dataclass(frozen=True)
class Setting:
    """b_t = alpha b_(t-1) + sigma e_t for each bottom series, in families under one total."""

    name: str
    bottom: int
    family: int
    alpha: tuple[float, float] = (0.8, 0.8)  # drawn uniformly between these
    sigma: float = 0.5
    correlation: float = 0.4  # of neighbours among the Gaussian series
    fading: bool = True  # whether that falls with distance, or holds for every pair
    irregular: int = 0  # how many series are not Gaussian
    shapes: tuple[str, ...] = SHAPES
    scattered: bool = False  # whether those are drawn at random, or are the first
    model: str = "arima"


_MIXED = partial(Setting, alpha=(0.6, 0.8), correlation=0.0)
DESIGNS = {
    "non-gaussian": [Setting(shape, 9, 3, irregular=3, shapes=(shape,)) for shape in SHAPES],
    "efficiency": [
        *(Setting(f"sigma-{s}", 6, 3, alpha=(0.6, 0.6), sigma=s) for s in (0.5, 1, 1.5, 2, 3)),
        *(Setting(f"bottom-{n}", n, 5, sigma=1.0) for n in range(10, 51, 10)),
    ],
    "proportion": [_MIXED(f"bad-{10 * k}", 30, 6, irregular=3 * k) for k in range(1, 10)],
    "correlation": [
        Setting(f"{model}-rho-{r / 10}", 9, 3, correlation=r / 10, fading=False, model=model)
        for model in ("ets", "arima")
        for r in range(10)
    ],
    "complexity": [
        _MIXED(f"bottom-{n}", n, 10, irregular=2 * n // 5, scattered=True)
        for n in range(20, 121, 20)
    ],
}


def generate(setting: Setting, rng: np.random.Generator) -> Floats:
    """The bottom series x periods."""
    n, length = setting.bottom, BURN_IN + PERIODS
    apart = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    apart = apart if setting.fading else np.minimum(apart, 1)
    errors = np.linalg.cholesky(setting.correlation**apart) @ rng.normal(size=(n, length))
    for row in (rng.permutation(n) if setting.scattered else np.arange(n))[: setting.irregular]:
        shape = rng.choice(setting.shapes)
        if shape == "mixture":
            errors[row] = rng.normal(size=length) * np.where(rng.random(length) < 0.1, 3, 1)
        else:
            errors[row] = rng.standard_t(3 if shape == "t" else 1, length)
    pairs = zip(rng.uniform(*setting.alpha, n), errors, strict=True)
    return np.array([lfilter([setting.sigma], [1, -alpha], e) for alpha, e in pairs])[:, BURN_IN:]


def groups_of(design: str, setting: Setting) -> dict[str, np.ndarray]:
    upper = 1 + setting.bottom // setting.family
    rows = np.arange(upper + setting.bottom)
    if design != "non-gaussian":
        return {"bottom": rows[upper:], "aggregates": rows[:upper], "all": rows}
    # The paper's base RMSEs fit these groups: each holds its middle series, and neither the total.
    changeable = np.r_[1, upper : upper + setting.irregular]
    return {"changeable": changeable, "stable": np.setdiff1d(rows[1:], changeable), "all": rows}


def run_once(design: str, setting: Setting, seed: int, number: int) -> Floats:
    rng = np.random.default_rng([seed, zlib.crc32(setting.name.encode()), number])
    series = np.arange(setting.bottom)
    keys = {"family": series // setting.family, "series": series}
    hierarchy = rome.Hierarchy.from_keys(keys, "family/series")
    values = hierarchy.aggregate(generate(setting, rng))
    return score(hierarchy, values, setting.model, METHODS, [*groups_of(design, setting).values()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design", choices=DESIGNS)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--results", type=Path, default=Path("benchmarks/results"))
    args = parser.parse_args()
    for setting in DESIGNS[args.design]:
        folder = args.results / f"{args.design}-{setting.name}-seed-{args.seed}"
        task = partial(run_once, args.design, setting, args.seed)
        rmse = replicate(task, range(args.replications), folder)
        print(f"\n## {args.design}, {setting.name}: {args.replications} replications\n")
        print(table(rmse, METHODS, [*groups_of(args.design, setting)], errors=True))


if __name__ == "__main__":
    main()
