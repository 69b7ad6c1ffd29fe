"""About how long ETS and ARIMA take, in seconds on one core of a recent server."""

from collections.abc import Container, Iterable

from rome.models.fallbacks import unfit_for_models
from rome.models.jobs import EXACT_UP_TO, LONGEST_SEASON, Job

# Each is a fixed part, and a part for each period times each place in the season.
_CHOOSING = {"ets": (0.01, 3e-5), "arima": (0.05, 1e-5)}
_CHOOSING_EXACTLY = (0.1, 8e-4)  # for ARIMA on a short series
_ESTIMATING = (0.003, 4e-6)


def expected_seconds(jobs: Iterable[Job], known_forms: Container[bytes]) -> float:
    seconds, chosen = 0.0, set()
    for job in jobs:
        if unfit_for_models(job.values):
            continue
        size = len(job.values) * (job.season if job.season <= LONGEST_SEASON else 1)
        costs = [_ESTIMATING]
        if job.form_key not in known_forms and job.form_key not in chosen:
            chosen.add(job.form_key)
            exact = job.model == "arima" and job.anchor <= EXACT_UP_TO
            costs.append(_CHOOSING_EXACTLY if exact else _CHOOSING[job.model])
        seconds += sum(fixed + rate * size for fixed, rate in costs)
    return seconds
