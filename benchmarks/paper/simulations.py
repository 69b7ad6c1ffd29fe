"""The paper's five simulation designs, on generated AR(1) series.

The settings of a design share their random numbers. So the differences between them are not lost
in the noise, and most of their series need to be fitted only once.
"""

import argparse
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import rome
from benchmarks.paper.replicates import changes, replicate, score, table
from rome.common.arrays import Floats

PERIODS = 192
BURN_IN = 100
SHAPES = ("mixture", "t", "cauchy")
METHODS = [
    *("ls-ols", "ls-wlsv", "ls-sample", "ls-shrink"),
    *("lad-ols", "huber-ols", "bottom-up", "guard-shrink"),
]
_ALSO = {"non-gaussian": ["lad-wlsv", "lad-shrink", "huber-shrink"]}
_MOST_SERIES, _BLOCK = 120, 20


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
    irregular: float = 0.0  # the share of the series that are not Gaussian
    shapes: tuple[str, ...] = SHAPES
    scattered: bool = False  # whether those are drawn at random in each block, or are the first
    model: str = "quick-arima"
    stream: int = 0  # of random numbers, where shared ones would only rescale another setting


_MIXED = partial(Setting, alpha=(0.6, 0.8), correlation=0.0)
DESIGNS = {
    "non-gaussian": [Setting(shape, 9, 3, irregular=1 / 3, shapes=(shape,)) for shape in SHAPES],
    "efficiency": [
        *(
            Setting(f"sigma {sigma}", 6, 3, alpha=(0.6, 0.6), sigma=sigma, stream=k)
            for k, sigma in enumerate((0.5, 1, 1.5, 2, 3), start=1)
        ),
        *(Setting(f"bottom {n}", n, 5, sigma=1.0) for n in range(10, 51, 10)),
    ],
    "proportion": [_MIXED(f"irregular {10 * k}", 30, 6, irregular=k / 10) for k in range(1, 10)],
    "correlation": [
        Setting(f"{model} {r / 10}", 9, 3, correlation=r / 10, fading=False, model=model)
        for model in ("ets", "quick-arima")
        for r in range(10)
    ],
    "complexity": [
        _MIXED(f"bottom {n}", n, 10, irregular=0.4, scattered=True) for n in range(20, 121, 20)
    ],
}


def generate(setting: Setting, rng: np.random.Generator) -> Floats:
    """The bottom series x periods. What is drawn does not depend on the setting."""
    n, shape = setting.bottom, (_MOST_SERIES, BURN_IN + PERIODS)
    normal, (persistence, kind, rank) = rng.normal(size=shape), rng.random((3, _MOST_SERIES))
    others = {
        "mixture": rng.normal(size=shape) * np.where(rng.random(shape) < 0.1, 3, 1),
        "t": rng.standard_t(3, shape),
        "cauchy": rng.standard_t(1, shape),
    }
    apart = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    apart = apart if setting.fading else np.minimum(apart, 1)
    # Rounded, so that a series is the same to the last digit in a larger hierarchy.
    errors = (np.linalg.cholesky(setting.correlation**apart) @ normal[:n]).round(8)
    place = np.arange(n) / n
    if setting.scattered:
        place = rank.reshape(-1, _BLOCK).argsort(axis=1).ravel()[:n] / _BLOCK
    for row in np.flatnonzero(place < setting.irregular):
        errors[row] = others[setting.shapes[int(kind[row] * len(setting.shapes))]][row]
    pairs = zip(np.interp(persistence[:n], [0, 1], setting.alpha), errors, strict=True)
    return np.array([lfilter([setting.sigma], [1, -alpha], e) for alpha, e in pairs])[:, BURN_IN:]


def methods_of(design: str) -> list[str]:
    return METHODS + _ALSO.get(design, [])


def groups_of(design: str, setting: Setting) -> dict[str, np.ndarray]:
    upper = 1 + setting.bottom // setting.family
    rows = np.arange(upper + setting.bottom)
    if design != "non-gaussian":
        return {"bottom": rows[upper:], "aggregates": rows[:upper], "all": rows}
    # The paper's base RMSEs fit these groups: each holds its middle series, and neither the total.
    changeable = np.r_[1, upper : upper + setting.family]
    return {"changeable": changeable, "stable": np.setdiff1d(rows[1:], changeable), "all": rows}


def run_once(design: str, seed: int, number: int) -> Floats:
    """Settings x (base, then each method) x groups x spans."""
    found = []
    for setting in DESIGNS[design]:
        rng = np.random.default_rng([seed, zlib.crc32(design.encode()), setting.stream, number])
        series = np.arange(setting.bottom)
        keys = {"family": series // setting.family, "series": series}
        hierarchy = rome.Hierarchy.from_keys(keys, "family/series")
        values, groups = hierarchy.aggregate(generate(setting, rng)), groups_of(design, setting)
        found.append(
            score(hierarchy, values, setting.model, methods_of(design), [*groups.values()])
        )
    return np.array(found)


def results_of(
    design: str, replications: int, folder: Path, seed: int = 0, jobs: int | None = None
) -> Floats:
    """Settings x replications x (base, then each method) x groups x spans."""
    task, kept = partial(run_once, design, seed), folder / f"{design}-seed-{seed}"
    return replicate(task, range(replications), kept, jobs).swapaxes(0, 1)


def summary(design: str, found: Floats) -> str:
    """Markdown: a row for each setting, with each method's change over all nodes and steps."""
    methods = methods_of(design)
    lines = [f"| | base RMSE | {' | '.join(methods)} |", "|---" + "|--:" * (len(methods) + 1) + "|"]
    for setting, rmse in zip(DESIGNS[design], found, strict=True):
        pairs = (changes(rmse, k) for k in range(1, len(methods) + 1))
        cells = (f"{value[-1, -1]:.1f} ± {noise[-1, -1]:.1f}" for value, noise in pairs)
        lines.append(f"| {setting.name} | {rmse[:, 0, -1, -1].mean():.2f} | {' | '.join(cells)} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design", choices=DESIGNS)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, help="processes; by default, one a core")
    parser.add_argument("--results", type=Path, default=Path("benchmarks/results"))
    args = parser.parse_args()
    found = results_of(args.design, args.replications, args.results, args.seed, args.jobs)
    for setting, rmse in zip(DESIGNS[args.design], found, strict=True):
        print(f"\n## {args.design}, {setting.name}: {args.replications} replications\n")
        print(table(rmse, methods_of(args.design), [*groups_of(args.design, setting)], errors=True))
    print(f"\n## {args.design}: all nodes, steps 1-12\n\n{summary(args.design, found)}")


if __name__ == "__main__":
    main()
