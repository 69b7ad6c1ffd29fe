"""The windows of feasts and the days of the month are learnt, on the right calendar."""

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import rome
from tests.history.business import SEEDS
from tests.history.effects.shops import MODELS, WEEK, Shops, assert_right, effects, forecast

SPANS = {"D": (1250, 90), "W-MON": (234, 20), "MS": (102, 6)}  # periods, and of them the horizon
FREQUENCIES = pytest.mark.parametrize(
    "freq", [pytest.param("D", marks=pytest.mark.slow), "W-MON", "MS"]
)


def shops_until(end, freq, seed):
    return Shops(SPANS[freq][0], freq, SPANS[freq][1], end, seed)


@MODELS
@SEEDS
@FREQUENCIES
def test_ramadan_is_the_month_before_its_feast(models, seed, freq):
    shops = shops_until("2026-05-04", freq, seed)
    fasting = shops.around(shops.first_days("ID", "Eid al-Fitr"), -30, -1)
    frame = shops.frame(shops.by_period(1 + 0.6 * fasting))
    result = forecast(frame, models, holidays="ID")
    assert_right(result, frame)
    # Months cannot tell the feast's first day from its second.
    either = pd.concat([effects(result, f"Eid al-Fitr{day}") for day in ("", " Second Day")])
    windows = either.filter(regex=r"the \d\d days before$")
    assert windows.max() == pytest.approx(0.6, abs=0.3 if freq == "MS" else 0.15)
    assert int(windows.idxmax().split()[1]) == pytest.approx(30, abs=0 if freq == "D" else 6)


@MODELS
@SEEDS
@FREQUENCIES
@pytest.mark.parametrize("left", [0.3, 0.0])
def test_a_rush_before_the_lunar_new_year_and_a_shutdown_after_it(models, seed, freq, left):
    shops = shops_until("2026-04-06", freq, seed)
    new_years = shops.first_days("CN", "Chinese New Year (Spring")
    rush, shutdown = shops.around(new_years, -20, -1), shops.around(new_years, 0, 13)
    frame = shops.frame(shops.by_period(np.where(shutdown, left, 1 + 0.5 * rush)))
    result = forecast(frame, models, holidays="CN")
    total = result.forecasts.query("level == 'total'").set_index("period").forecast
    truth = frame.groupby("date")["mean"].sum()[total.index]
    # In months, the rush and the shutdown nearly cancel, and eight years must tell them apart.
    allowed = 0.2 if freq == "MS" else 0.1
    np.testing.assert_allclose(total, truth, atol=allowed * truth.median(), rtol=0.05)


@SEEDS
def test_an_event_has_a_window_too(seed):
    shops = Shops(400, "D", 30, "2026-03-01", seed)
    fairs = shops.dates[[50, 133, 240, 310, 380]]
    frame = shops.frame(1 + shops.around(fairs, 0, 1) - 0.4 * shops.around(fairs, 2, 6))
    result = forecast(
        frame,
        events=pd.DataFrame({"event": "fair", "from": fairs, "to": fairs + pd.Timedelta(days=1)}),
    )
    assert_right(result, frame)
    assert effects(result, "fair").to_dict() == pytest.approx(
        {"on": 1, "the 5 days after": -0.4}, rel=0.1
    )


def pay_days(days):
    due = days[days.day == 25].to_numpy("M8[D]")
    return days.isin(np.busday_offset(due, 0, roll="backward"))


@MODELS
@SEEDS
@pytest.mark.parametrize(
    ("marked", "name"),
    [
        (lambda days: days.days_in_month - days.day < 2, "the last 2 days"),
        (pay_days, "day 25, or the working day before"),
        (
            lambda days: days.isin(pd.date_range(days[0], days[-1], freq="BME")),
            "the last working day",
        ),
    ],
    ids=["month end", "pay day", "last working day"],
)
def test_days_of_the_month(models, seed, marked, name):
    shops = Shops(600, "D", 62, "2025-12-10", seed)
    frame = shops.frame(1 + 1.0 * marked(shops.days))
    result = forecast(frame, models)
    assert_right(result, frame)
    assert effects(result, "day of the month").to_dict() == {name: pytest.approx(1, rel=0.1)}


def test_the_week_of_a_month_end():
    shops = Shops(110, "W-MON", 10, "2025-12-08")
    frame = shops.frame(shops.by_period(1 + 3 * shops.days.is_month_end))
    assert_right(forecast(frame), frame)


@pytest.mark.parametrize("seed", range(2))
def test_plain_days_and_one_odd_month_make_no_term(seed):
    shops = Shops(500, "D", 7, "2025-12-10", seed)
    frame = shops.frame(1 + 2 * shops.days.isin(pd.date_range("2025-03-30", "2025-03-31")))
    assert forecast(frame).effects.empty


@pytest.mark.parametrize(
    ("code", "name", "end", "dates"),
    [
        ("GB", "Easter Monday", "2026-04-10", lambda year: [easter(year) + pd.Timedelta(days=1)]),
        (
            "BR",
            "Carnival",
            "2026-02-20",
            lambda year: [easter(year) - pd.Timedelta(days=k) for k in (47, 48)],
        ),
        (
            "SE",
            "Midsummer Eve",
            "2026-06-25",
            lambda year: pd.date_range(f"{year}-06-19", periods=1, freq="W-FRI"),
        ),
    ],
)
def test_a_country_has_the_days_that_most_of_its_people_have_off(code, name, end, dates):
    shops = Shops(500, "D", 14, end)
    off = shops.days.isin(
        pd.to_datetime([day for year in range(2022, 2027) for day in dates(year)])
    )
    frame = shops.frame(1 - 0.9 * off)
    result = forecast(frame, holidays=code)
    assert_right(result, frame, atol=0.02)
    assert effects(result, name)["on"] == pytest.approx(-0.9, abs=0.03)


@pytest.mark.slow
def test_a_regional_day_is_named_and_counts_where_it_shows():
    shops = Shops(1200, "D", 14, "2026-06-10")
    off = shops.around(shops.first_days("DE", "Corpus Christi", subdiv="BY"), 0, 0)
    frame = shops.frame(1 - 0.5 * off)
    result = forecast(frame, holidays="DE")
    assert_right(result, frame)
    assert any("Only parts of DE" in note and "Corpus Christi" in note for note in result.notes)


@pytest.mark.parametrize("weekend", [0.2, 0.0])
def test_working_saturdays_count(weekend):
    shops = Shops(700, "D", 21, "2025-10-15")
    calendar = holidays.country_holidays("CN", years=range(2023, 2026))
    is_worked = [*map(calendar.is_working_day, shops.days)]
    frame = shops.frame(np.where(is_worked, 1, weekend) / WEEK[shops.days.dayofweek])
    result = forecast(frame, holidays="CN")
    assert calendar.is_working_day("2025-10-11")  # a Saturday
    assert_right(result, frame, atol=0.03)


def states(labels, key):
    shops = Shops(500, "D", 14, "2026-04-05")
    is_off = shops.days.strftime("%m-%d") == "03-31"  # Cesar Chavez Day, in California alone
    frame = shops.frame(1 - 0.5 * np.outer([1, 0, 0], is_off))
    return frame.assign(**{key: frame.shop.map(dict(zip("abc", labels, strict=True)))}).dropna()


def by_key(frame, key, **changes):
    common = {"time": "date", "value": "units", "hierarchy": key, "horizon": 14, "backtest": 0}
    return rome.forecast(frame, **common, models=["bank"], **changes)


@pytest.mark.parametrize(
    ("labels", "key"), [(["CA", "IL", "GA"], "state"), (["CA", "TX", "GA"], "area")]
)
def test_a_key_of_us_states_is_refused_with_the_setting_that_reads_it(labels, key):
    frame = states(labels, key)
    with pytest.raises(rome.InputError, match=f'subdivisions of US.*"US/{key}"'):
        by_key(frame, key, holidays=key)
    found = by_key(frame, key, holidays=f"US/{key}").effects.query(
        "name == 'Cesar Chavez Day' and change == 'on'"
    )
    assert found.set_index("series_id").effect[f"{key}=CA"] == pytest.approx(-0.5, abs=0.1)
    assert f"{key}=GA" not in set(found.series_id)


@pytest.mark.parametrize(("key", "warnings"), [("area", 1), ("country", 0)])
def test_labels_that_may_be_states_are_not_read_as_countries_in_silence(key, warnings):
    notes = by_key(states(["CA", "IL", "GA"], key), key, holidays=key).notes
    assert (
        sum(note.startswith("Warning") and "read as countries" in note for note in notes)
        == warnings
    )


def test_years_past_the_calendar_get_a_warning():
    last = holidays.country_holidays("LK").end_year
    frame = Shops(40, "MS", 6, f"{last + 1}-03-01").frame(1.0)
    notes = {h: forecast(frame, holidays="LK", horizon=h).notes for h in (3, 4)}
    assert not any(note.startswith("Warning") for note in notes[3])
    assert any(note.startswith("Warning") and f"LK in {last + 1}" in note for note in notes[4])
