"""Running jobs in chunks on an executor, through a cache."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from rome.models.costs import expected_seconds
from rome.models.fits import Fit
from rome.models.jobs import Job
from rome.models.worker import run_chunk

Entries = list[tuple[bytes, bytes]]
Progress = Callable[[int, int], None]  # given the number of fits made, and the number to make

_SAVE_EVERY = 2.0  # seconds of finished work that a kill can lose
_MOST_SERIES_IN_CHUNK = 24


class Cache(Protocol):
    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]: ...

    def put(self, entries: Entries) -> None: ...


class MemoryCache:
    """A cache for one call, in which past origins lend their forms to the last."""

    def __init__(self) -> None:
        self._entries: dict[bytes, bytes] = {}

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        return {key: self._entries[key] for key in keys if key in self._entries}

    def put(self, entries: Entries) -> None:
        self._entries.update(entries)


@dataclass(frozen=True)
class Resources:
    """What the caller lends to the fitting. None of it changes a number."""

    cache: Cache
    open_executor: Callable[[float], AbstractContextManager[Executor]]  # for so many CPU seconds
    progress: Progress


def fit_all(series: Sequence[Sequence[Job]], resources: Resources) -> list[list[Fit]]:
    """Fit every job. The jobs of one series stay together, because they share forms."""
    owed, found = owed_jobs(series, resources.cache)
    if owed:
        jobs = [job for group in owed for job in group]
        forms = resources.cache.get(job.form_key for job in jobs)
        with resources.open_executor(expected_seconds(jobs, forms)) as executor:
            found.update(_run(owed, forms, resources, executor))
    return [[Fit.from_bytes(found[job.fit_key]) for job in jobs] for jobs in series]


def owed_jobs(
    series: Sequence[Sequence[Job]], cache: Cache
) -> tuple[list[list[Job]], dict[bytes, bytes]]:
    """The distinct jobs that the cache lacks, by series, and the fits that it has."""
    found = cache.get(job.fit_key for jobs in series for job in jobs)
    owed, seen = [], set(found)
    for jobs in series:
        if missing := [job for job in jobs if job.fit_key not in seen]:
            owed.append(missing)
            seen.update(job.fit_key for job in missing)
    return owed, found


def _run(
    owed: Sequence[Sequence[Job]],
    forms: dict[bytes, bytes],
    resources: Resources,
    executor: Executor,
) -> Iterator[tuple[bytes, bytes]]:
    cache, progress = resources.cache, resources.progress
    size = max(1, min(_MOST_SERIES_IN_CHUNK, len(owed) // 200))
    chunks = [
        [job for jobs in owed[k : k + size] for job in jobs] for k in range(0, len(owed), size)
    ]
    form_keys = [{job.form_key for job in chunk} for chunk in chunks]
    pending: dict[Future[Entries], int] = {
        executor.submit(run_chunk, chunk, {k: forms[k] for k in keys if k in forms}): len(chunk)
        for chunk, keys in zip(chunks, form_keys, strict=True)
    }
    total, done = sum(pending.values()), 0
    unsaved: Entries = []
    saved_at = time.monotonic()
    progress(0, total)
    while pending:
        for future in wait(pending, timeout=_SAVE_EVERY, return_when=FIRST_COMPLETED).done:
            unsaved += future.result()
            done += pending.pop(future)
        if unsaved and (not pending or time.monotonic() - saved_at > _SAVE_EVERY):
            cache.put(unsaved)
            progress(done, total)
            yield from unsaved
            unsaved, saved_at = [], time.monotonic()
