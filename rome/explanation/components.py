"""Each forecast as a sum of components, in the data's own unit.

    base forecast = baseline + season + each driver + holidays + events
                    + launches and ends + availability
    forecast      = base forecast + reconciliation + overrides

The baseline is the remainder of the base forecast. So it holds the whole forecast of a model that
gives no decomposition.
"""

from calendar import day_name
from collections.abc import Mapping

import numpy as np
from scipy.special import exprel

from rome.common.arrays import Bools, Floats
from rome.history.effects.design import DRIVER, EVENT, HOLIDAY
from rome.history.effects.estimation import Effects
from rome.history.effects.sizes import YEARLY, Cause
from rome.history.preparation import Prepared
from rome.history.status.cells import Status, having
from rome.models.interface import Part
from rome.reconciliation.forecaster import Forecaster
from rome.reconciliation.overrides.plan import Plan

BASELINE, SEASON, HOLIDAYS, EVENTS = "baseline", "season", "holidays", "events"
LAUNCHES, AVAILABILITY = "launches and ends", "availability"
RECONCILIATION, OVERRIDES = "reconciliation", "overrides"
# In the order in which they are shown. The drivers, by their own names, come after the season.
_FIRST = BASELINE, SEASON
_LAST = HOLIDAYS, EVENTS, LAUNCHES, AVAILABILITY, RECONCILIATION, OVERRIDES
_ROUNDING = 1e-12  # of a forecast: a smaller component is rounding error

Components = dict[str, Floats]  # by name, rows x steps


def components_of(forecaster: Forecaster, plan: Plan) -> Components:
    """Split the published forecasts. A component that is zero throughout is left out."""
    components = _base_components(forecaster)
    components[BASELINE] = forecaster.base_forecasts - sum(components.values())
    components[RECONCILIATION] = plan.before - forecaster.base_forecasts
    if plan.overrides:
        components[OVERRIDES] = plan.forecasts - plan.before
    rounding = _ROUNDING * np.abs(plan.forecasts)
    for values in components.values():
        values[np.abs(values) <= rounding] = 0.0
    kept = [name for name, values in components.items() if name == BASELINE or values.any()]
    return {name: components[name] for name in in_order(kept)}


def in_order(names: list[str]) -> list[str]:
    """Sort the names of components as they are shown."""
    drivers = [name for name in names if name not in (*_FIRST, *_LAST)]
    return [name for name in (*_FIRST, *sorted(drivers), *_LAST) if name in names]


def _base_components(forecaster: Forecaster) -> Components:
    """Return the components of the base forecasts, but for the baseline."""
    prepared, base = forecaster.prepared, forecaster.base
    ordinary = base.parts.get(Part.ORDINARY, base.forecasts)  # with no effect but the season
    components = {SEASON: np.zeros(ordinary.shape) + base.parts.get(Part.SEASONAL, 0.0)}
    effects: Components = {}
    if prepared.effects:
        yearly, effects = _in_units(prepared.effects.logs, base.parts.get(Part.EXPOSED, 0.0))
        ordinary = ordinary + yearly
        weekly, on_holiday = _closed_days(prepared, prepared.effects, ordinary.shape[1])
        _add(components, {SEASON: yearly - ordinary * weekly, HOLIDAYS: -ordinary * on_holiday})
        is_open = ~(weekly | on_holiday)
        ordinary, effects = ordinary * is_open, {name: x * is_open for name, x in effects.items()}
    off_sale = _off_sale(prepared, ordinary, components, effects, forecaster.base_forecasts)
    _add(components, effects)
    _add(components, off_sale)
    return components


def _add(components: Components, more: Mapping[str, Floats]) -> None:
    for name, values in more.items():
        components[name] = components[name] + values if name in components else values


def _in_units(
    logs: Mapping[Cause, Floats], exposed: Floats | float
) -> tuple[Floats | float, Components]:
    """Turn the logarithms of effects into amounts: the yearly season's, and the others by name.

    The others act on the level of that season. Those that fall together multiply, and share their
    joint amount in proportion to their logarithms, as in a logarithmic mean Divisia index.
    """
    yearly = exposed * np.expm1(logs[YEARLY]) if YEARLY in logs else 0.0
    others = {_name_of(cause): values for cause, values in logs.items() if cause != YEARLY}
    amount_per_log = (exposed + yearly) * exprel(sum(others.values()))
    return yearly, {name: values * amount_per_log for name, values in others.items()}


def _name_of(cause: Cause) -> str:
    kind, name = cause
    if kind != DRIVER:
        return {HOLIDAY: HOLIDAYS, EVENT: EVENTS}[kind]
    return f"{name} (driver)" if name.casefold() in (*_FIRST, *_LAST) else name


def _closed_days(prepared: Prepared, effects: Effects, horizon: int) -> tuple[Bools, Bools]:
    """Mark the steps at which each node is closed: as it is each week, and for a holiday."""
    closed = effects.adjustment.closed[:, -horizon:]
    weekdays = np.array(
        [day_name[day.weekday()] for day in prepared.snapshot.future(horizon).tolist()]
    )
    weekly = np.zeros(closed.shape, dtype=bool)
    for effect in effects.sizes:
        if effect.kind == "closed":
            weekly |= np.outer(~np.isnan(effect.sizes), weekdays == effect.name)
    return closed & weekly, closed & ~weekly


def _off_sale(
    prepared: Prepared, ordinary: Floats, seasonal: Components, effects: Components, on_sale: Floats
) -> Components:
    """Return what to add to the components, where bottom series are not on sale throughout.

    The models forecast a business that is all on sale. What a series will miss of that goes to its
    cause, and its effects go with it. A planned series is a launch and nothing else. Each sum
    changes as its series do.
    """
    snapshot, summing = prepared.snapshot, prepared.snapshot.hierarchy.summing_matrix
    past = len(snapshot.past)
    is_planned = snapshot.young & (snapshot.launch >= past)
    series = np.flatnonzero(
        ((snapshot.open_share < 1).any(axis=1) | is_planned) & ~snapshot.has_ended
    )
    if not series.size:
        return {}
    rows, planned = len(ordinary) - len(is_planned) + series, is_planned[series, None]
    missed, usual = 1 - snapshot.open_share[series], ordinary[rows] * ~planned
    is_alive = ~having(snapshot.status[series, past:], Status.NOT_LAUNCHED | Status.ENDED)
    unavailable = 0.0 if snapshot.availability is None else 1 - snapshot.availability[series, past:]
    was_out = having(snapshot.status[series, :past], Status.LONG_STOCK_OUT)
    unavailable = np.where(was_out.any(axis=1, keepdims=True), missed, unavailable)
    changes = {
        LAUNCHES: on_sale[rows] * planned - usual * ~is_alive,
        AVAILABILITY: -usual * is_alive * unavailable,
        SEASON: -usual * is_alive * (missed - unavailable),
    }
    _add(changes, {name: -values[rows] * planned for name, values in seasonal.items()})
    _add(changes, {name: -x[rows] * np.where(planned, 1.0, missed) for name, x in effects.items()})
    above = summing[:, series]
    return {name: above @ values for name, values in changes.items() if values.any()}
