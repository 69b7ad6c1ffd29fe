"""Timing whole processes, and watching their memory."""

import re
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from tempfile import TemporaryFile

import psutil

ROME = [sys.executable, "-m", "rome"]
GB = 1e9


@dataclass(frozen=True)
class Measured:
    seconds: float
    largest: float  # the peak resident memory of any one process, in GB
    total: float  # the peak of all of them together
    stdout: str
    stderr: str

    @property
    def steps(self) -> dict[str, float]:
        """The seconds of each logged step, over all origins, and what is left of the whole."""
        logged = re.findall(r"^(.+?)(?: \(.+\))?: ([\d.]+) s$", self.stderr, re.MULTILINE)
        steps = {name: sum(float(s) for step, s in logged if step == name) for name, _ in logged}
        return {"Reading, start-up and shutdown": self.seconds - sum(steps.values()), **steps}

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.largest:.2f} GB a process, {self.total:.2f} GB in all"


def flags_of(settings: Mapping[str, object]) -> list[object]:
    """Spell settings as the flags of a command."""
    return [part for name, value in settings.items() for part in (f"--{name}", value)]


def measure(command: Sequence[object], env: Mapping[str, str] | None = None) -> Measured:
    """Run a command to its end. Memory is sampled ten times a second."""
    largest = total = 0
    with TemporaryFile("w+") as out, TemporaryFile("w+") as err:
        started = time.perf_counter()
        process = psutil.Popen([str(part) for part in command], stdout=out, stderr=err, env=env)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess, psutil.ZombieProcess):
                sizes = [p.memory_info().rss for p in [process, *process.children(recursive=True)]]
                largest, total = max(largest, *sizes), max(total, sum(sizes))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(0.1)
        seconds = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        result = Measured(seconds, largest / GB, total / GB, out.read(), err.read())
    if process.returncode:
        raise RuntimeError(f"{command} failed:\n{result.stderr}")
    return result
