"""From the observations up to an origin to the history that the models learn from. Internal.

Start at `snapshot.py`, the type that every step takes, and then `preparation.py`, which runs:

    status/          deciding what each zero means: no demand, or not on sale
    backcasting/     making the history like for like, as if today's series had always sold
    effects/         estimating and removing the effects of calendars, events and drivers
    interventions/   detecting and removing outliers and level shifts

The other modules serve those steps:

    repair           filling the gaps in the observations, when a snapshot is cut
    closures         the tests for weekdays and holidays on which a daily series is closed
    thresholds       the durations that depend on the frequency
    timeline         the calendar of a snapshot's periods
"""
