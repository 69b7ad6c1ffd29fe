"""The approximations that keep a large run within time and memory.

Each is a setting. Left out, it follows the size of the hierarchy, and the run's notes say where
that made a difference. Given, it holds at any size.
"""

from dataclasses import dataclass

from rome.settings.methods import design_of
from rome.settings.schema import Settings


@dataclass(frozen=True)
class _Defaults:
    """The sizes from which each approximation applies, where its setting is left out."""

    # A backtest shares its effects from so many nodes times periods, if it spans at most this share
    # of the history, so that its later origins have hardly more to learn from.
    shared_effects_cells: int = 5_000_000
    shared_effects_span: float = 0.02
    # Past so many nodes, the sample covariance keeps only so many principal components. The others
    # are mostly noise, and the cost of each solve grows as the square of their number.
    full_rank_nodes: int = 20_000
    rank: int = 64
    # So many sample paths are drawn, or as many as keep nodes times paths within `path_cells`, but
    # enough to go once through every period of a monthly window.
    paths: int = 400
    path_cells: int = 2_000_000
    fewest_paths: int = 100
    # This method's linear program grows far faster than the nodes: at 160,000 it is most of a run.
    slow_rival: str = "lad-ols"
    slow_rival_nodes: int = 50_000


_DEFAULTS = _Defaults()
SHARED_EFFECTS_NOTE = (
    "The backtest's origins share the effects that the first of them estimated; the published "
    "forecast has its own. `share_effects` decides that."
)


def shares_effects(settings: Settings, nodes: int, periods: int, origins: int) -> bool:
    """Tell whether a backtest of so many `origins` estimates the effects only at its first."""
    is_large = nodes * periods >= _DEFAULTS.shared_effects_cells
    by_size = is_large and origins <= _DEFAULTS.shared_effects_span * periods
    return origins > 1 and (by_size if settings.share_effects is None else settings.share_effects)


def covariance_rank(settings: Settings, nodes: int) -> int | None:
    """Return how many principal components the shrunk covariance keeps, or None for all."""
    by_size = _DEFAULTS.rank if nodes > _DEFAULTS.full_rank_nodes else None
    return settings.covariance_rank or by_size


def default_path_count(nodes: int) -> int:
    """Return how many sample paths a hierarchy of this size gets by default."""
    return max(min(_DEFAULTS.paths, _DEFAULTS.path_cells // nodes), _DEFAULTS.fewest_paths)


def path_count(settings: Settings, nodes: int) -> int:
    """Return how many sample paths to draw: at least as many as `paths` publishes."""
    return max(settings.interval_paths or default_path_count(nodes), settings.paths)


def rivals(settings: Settings, nodes: int) -> tuple[str, ...]:
    """Return the methods that the backtest compares. A list that the user gave is never cut."""
    if "compare" in settings.model_fields_set or nodes <= _DEFAULTS.slow_rival_nodes:
        return settings.compare
    return tuple(method for method in settings.compare if method != _DEFAULTS.slow_rival)


def approximation_notes(settings: Settings, nodes: int, periods: int) -> list[str]:
    """Say which approximations apply, but for shared effects, which only the backtest knows of."""
    notes, compared = [], rivals(settings, nodes) if settings.backtest else ()
    designs = {design_of(method) for method in (settings.method, *compared)}
    rank = covariance_rank(settings, nodes)
    if rank and rank < min(nodes, periods) and ("shrink" in designs or settings.method == "auto"):
        notes.append(
            f"The covariance keeps its {rank:,} largest principal components. "
            "`covariance_rank` sets their number."
        )
    if (paths := path_count(settings, nodes)) < _DEFAULTS.paths:
        notes.append(
            f"The intervals rest on {paths:,} sample paths, where a small hierarchy has "
            f"{_DEFAULTS.paths}. `interval_paths` sets their number."
        )
    if settings.backtest and _DEFAULTS.slow_rival in {*settings.compare} - {
        *compared,
        settings.method,
    }:
        notes.append(
            f"The backtest leaves out {_DEFAULTS.slow_rival}, which is slow past "
            f"{_DEFAULTS.slow_rival_nodes:,} nodes. To score it, name it in `compare`."
        )
    return notes
