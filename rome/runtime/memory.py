"""The memory that this process may use, and refusing a run that needs more."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path

from rome.common.errors import InputError, counted
from rome.common.wording import either
from rome.pipeline.fit.models import QUICKEST
from rome.pipeline.problem import Problem
from rome.runtime.memory_estimate import ProblemSize, bytes_needed

_GB = 1e9
_ROOT = Path("/")


def usable_memory() -> float:
    """Return the bytes available, with swap: the machine's, or the lowest limit on this process."""
    physical, swap = math.inf, 0.0
    with suppress(AttributeError, ValueError):  # Windows has no sysconf
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if swap_line := re.search(r"SwapTotal:\s*(\d+) kB", _text("proc/meminfo")):
        swap = 1024 * float(swap_line[1])
    process_limits = re.findall(
        r"Max (?:address space|data size)\s+(\d+)", _text("proc/self/limits")
    )
    return min([min([physical, *_group_limits()]) + swap, *map(float, process_limits)])


def _group_limits() -> list[float]:
    """Read the memory limits of this process's control groups, v1 or v2, and of their parents."""
    texts = []
    for kind, group in re.findall(
        r"^\d+:(memory|):/(.*)$", _text("proc/self/cgroup"), re.MULTILINE
    ):
        name = "memory.limit_in_bytes" if kind else "memory.max"
        folders = (Path(group), *Path(group).parents)
        texts += [_text(Path("sys/fs/cgroup", kind, folder, name)) for folder in folders]
    return [float(text) for text in texts if text.strip().isdigit()]


def _text(path: str | Path) -> str:
    with suppress(OSError):
        return (_ROOT / path).read_text()
    return ""


def refuse_too_large(problem: Problem) -> None:
    """Raise InputError if the run is estimated to need more memory than can be used."""
    if shortage := memory_shortage(problem):
        raise InputError(shortage)


def memory_shortage(problem: Problem) -> str | None:
    """Describe a run's lack of memory and the changes that would mend it; None if it fits."""
    size, settings, usable = ProblemSize.of(problem), problem.settings, usable_memory()
    if (needed := bytes_needed(size, settings, problem.models)) <= usable:
        return None
    return (
        f"A run on {counted(size.nodes, 'node')} and {counted(size.periods, 'period')} needs about "
        f"{needed / _GB:.1f} GB of memory, and {usable / _GB:.1f} GB can be used here. "
        f"{_remedy(size, problem, usable)}"
    )


def _remedy(size: ProblemSize, problem: Problem, usable: float) -> str:
    """Suggest lighter settings, taken one after another until the run would fit."""
    settings, models, quickest = problem.settings, problem.models, QUICKEST.name
    lighter = {"backtest": 0, "paths": 0, "models": quickest, "horizon": min(settings.horizon, 12)}
    changes = []
    for name, value in lighter.items():
        changed, fewer, keyword = settings.model_copy(update={name: value}), models, value
        if name == "models":
            changed, fewer, keyword = settings, [QUICKEST], f'["{quickest}"]'
        if (needed := bytes_needed(size, changed, fewer)) < bytes_needed(size, settings, models):
            changes.append(either(command=f"--{name} {value}", python=f"{name}={keyword}"))
            settings, models = changed, fewer
        if needed <= usable:
            together = either(command=" ", python=", ").join(changes)
            return f"With `{together}` it would need about {needed / _GB:.1f} GB."
    return "Forecast fewer series or a shorter history, or use a machine with more memory."
