"""Every code and name that the package `holidays` knows gives that package's calendar."""

import holidays
import numpy as np
import pandas as pd
import pytest
from holidays.registry import COUNTRIES, FINANCIAL

import rome
from rome.calendars.holidays import check_code, holidays_of

YEAR = np.arange("2026", "2027", dtype="datetime64[D]").tolist()


def days_off(code):
    named = holidays_of(code, 2026, 2026).days_off
    return {day for days in named.values() for day in days.tolist()}


def forecast(frame, **settings):
    common = {"time": "date", "value": "units", "models": ["bank"], "backtest": 0}
    return rome.forecast(frame, **common, **settings)


def test_every_name_of_a_market_gives_its_trading_days():
    for name in (name for names in FINANCIAL.values() for name in names):
        market = holidays.financial_holidays(name, years=2026)
        closed = [day for day in YEAR if day in market or market.is_weekend(day)]
        assert holidays_of(name.lower(), 2026, 2026).idle_days.tolist() == closed, name


@pytest.mark.filterwarnings("ignore:.* is deprecated, use")
def test_every_name_of_a_country_is_accepted_and_the_usual_ones_agree():
    for name in (name for names in COUNTRIES.values() for name in names):
        check_code(name.lower())
    for code, name in [
        ("NZ", "NZL"),
        ("NZ", "New Zealand"),
        ("GB", "uk"),
        ("DE-BY", "Germany-BY"),
        ("GW", "Guinea-Bissau"),
    ]:
        assert days_off(name) == days_off(code) != set(), name


def test_a_subdivision_is_not_read_as_the_country_that_its_letters_spell():
    assert days_off("AR-M") >= set(holidays.country_holidays("AR", subdiv="M", years=2026))


@pytest.mark.parametrize(
    ("code", "remedy"),
    [
        ("Germny", "Did you mean 'Germany'"),
        ("NYSE-CA", "Give NYSE alone"),
        ("PUBLIC", "such as NYSE"),  # this and the next are in the package, and are no calendars
        ("HolidayBase", "such as NYSE"),
    ],
)
def test_an_unknown_code_is_refused_with_the_remedy(code, remedy):
    with pytest.raises(rome.InputError, match=f"no holidays for {code!r}.*{remedy}"):
        check_code(code)


def test_trades_are_forecast_to_stop_on_good_friday_which_is_no_us_holiday():
    days = pd.bdate_range("2023-01-02", "2026-03-31")
    days = days[~days.isin(pd.to_datetime([*holidays.NYSE(years=range(2023, 2027))]))]
    units = np.random.default_rng(0).normal(100, 1, len(days))
    frame = pd.DataFrame({"date": days, "desk": "a", "units": units})

    result = forecast(frame, hierarchy="desk", holidays="NYSE", horizon=6)

    total = result.forecasts.query("level == 'total'").forecast  # from Wednesday 1 April
    np.testing.assert_allclose(total, [100, 100, 0, 0, 0, 100], rtol=0.02)


def test_a_state_called_georgia_is_not_read_as_the_country():
    months = pd.date_range("2023", periods=30, freq="MS")
    frame = pd.DataFrame({"date": months, "state": "Georgia", "units": 5.0})
    with pytest.raises(rome.InputError, match='"US/state"'):
        forecast(frame, hierarchy="state", holidays="state")
