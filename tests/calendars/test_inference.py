"""Each calendar is read as itself, and any other spacing is refused."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rome
from rome.calendars.periods import Frequency
from rome.history.status.cells import Status
from tests.reading.tables import read, snapshot_of, table


def dated(dates, values=None, **settings):
    texts = [str(day)[:10] if hasattr(day, "year") else day for day in dates]
    return read(table([7] * len(texts) if values is None else values, dates=texts), **settings)


def forecast(dates, values, **settings):
    frame = pd.DataFrame({"date": dates, "shop": "a", "units": values})
    columns = {"time": "date", "value": "units", "hierarchy": "shop"}
    result = rome.forecast(frame, **columns, models=["bank"], backtest=0, **settings)
    return result.forecasts[result.forecasts.level == "total"].set_index("period")


def retail_ends(first_year, years, weeks, month=1, variation="nearest"):
    """The last day of each period, by pandas' own rule for the ends of the years."""
    rule = pd.offsets.FY5253(weekday=5, startingMonth=month, variation=variation)
    year_ends = pd.date_range(f"{first_year}-01-01", periods=years + 1, freq=rule)
    ends = []
    for before, last in pairwise(year_ends):
        ends += [before + pd.Timedelta(weeks=int(k)) for k in np.cumsum(weeks)[:-1]] + [last]
    return pd.DatetimeIndex([year_ends[0], *ends])


@pytest.mark.parametrize(
    ("start", "rule", "noun", "season", "first"),
    [
        ("2024-03-01", "14D", "fortnight", 26, "2024-03-01"),
        ("2024-01-01", "28D", "4-week period", 13, "2024-01-01"),
        ("2024-01-01", "21D", "3-week period", 1, "2024-01-01"),
        ("2020-01-01", "6MS", "half-year", 2, "2020-01-01"),
        ("2020-06-30", "6ME", "half-year", 2, "2020-01-01"),
        ("2020-04-01", "6MS", "half-year", 2, "2020-04-01"),
        ("2020-09-30", "6ME", "half-year", 2, "2020-04-01"),
        ("2020-01-01", "2MS", "2-month period", 6, "2020-01-01"),
        ("2020-01-01", "WOM-1MON", "month", 12, "2020-01-01"),
        ("2020-01-01", pd.offsets.LastWeekOfMonth(weekday=4), "month", 12, "2020-01-01"),
    ],
)
def test_steps(start, rule, noun, season, first):
    observations, _ = dated(pd.date_range(start, periods=20, freq=rule).delete(9))
    frequency = observations.frequency
    assert (frequency.noun, frequency.season) == (noun, season)
    assert str(frequency.date(observations.start)) == first
    assert observations.present[0].tolist() == [k != 9 for k in range(20)]
    assert Frequency.from_json(frequency.to_json()) == frequency


@pytest.mark.parametrize("by_start", [False, True])
@pytest.mark.parametrize(
    ("weeks", "month", "variation"),
    [
        ((4, 4, 5) * 4, 12, "last"),
        ((4, 5, 4) * 4, 1, "nearest"),
        ((5, 4, 4) * 4, 9, "last"),
        ((4,) * 13, 12, "nearest"),
        ((13,) * 4, 6, "nearest"),
    ],
)
@pytest.mark.slow
def test_week_years_are_continued_through_their_53rd_weeks(weeks, month, variation, by_start):
    ends = retail_ends(2010, 14, weeks, month, variation)
    starts, sales = (
        ends[:-1] + pd.Timedelta(days=1),
        100 * np.diff(ends).astype("m8[W]").astype(int),
    )
    seen = 7 * len(weeks) + 2
    dates = (starts if by_start else ends[1:])[:seen]

    ahead = forecast(dates, sales[:seen], horizon=len(sales) - seen, year_start=month % 12 + 1)

    assert ahead.index.tolist() == starts[seen:].tolist()
    assert len(set(sales[seen:].reshape(-1)[len(weeks) - 3 :: len(weeks)])) == 2
    np.testing.assert_allclose(ahead.forecast, sales[seen:], rtol=1e-3)


def test_a_level_is_not_scaled_by_the_length_of_its_period():
    ends = retail_ends(2019, 4, (4, 4, 5) * 4)[1:]
    ahead = forecast(ends, 50 + np.random.default_rng(0).normal(0, 0.3, len(ends)), year_start=2)
    np.testing.assert_allclose(ahead.forecast, 50, rtol=0.02)


@pytest.mark.parametrize(
    ("dates", "spacing"),
    [
        (pd.date_range("2024-01-01", periods=40, freq="10D"), "10 days"),
        (pd.date_range("2024-01-01", periods=40, freq="2D"), "2 days"),
        (pd.date_range("2024-01-01", periods=20, freq="45D"), "45 days"),
        (pd.date_range("2024-01-01", periods=40, freq="SMS"), "14 to 17 days"),
        (pd.date_range("2000-01-01", periods=10, freq="2YS"), "730 to 731 days"),
        ([d for d in pd.date_range("2020", "2024", freq="MS") if 5 <= d.month <= 8], "30 to"),
    ],
)
def test_other_spacings_are_refused(dates, spacing):
    with pytest.raises(rome.InputError, match=f"{spacing}.* apart.*made up"):
        dated(dates)


@given(st.sets(st.integers(0, 900), min_size=4, max_size=40))
def test_most_periods_are_never_made_up(days):
    try:
        observations, _ = dated([date(2023, 1, 1) + timedelta(day) for day in sorted(days)])
    except rome.InputError:
        return
    assert snapshot_of(observations, "zero").unknown.mean() <= 0.5


def test_fortnights_are_not_weeks():
    with pytest.raises(rome.InputError, match="fortnightly, and cannot be summed to whole weeks"):
        dated(pd.date_range("2024-03-01", periods=9, freq="14D"), freq="week")


@pytest.mark.parametrize(
    ("texts", "year_start", "first", "label"),
    [
        (["FY2026 Q1", "FY2026 Q2", "FY2026 Q3"], 7, "2025-07-01", "FY2026 Q1"),
        (["Q4 FY25", "Q1 FY26", "Q2 FY26"], 2, "2024-11-01", "FY2025 Q4"),
        (["FY2024", "FY2025", "FY2026"], 10, "2023-10-01", "FY2024"),
        (["2010/11", "2011/12", "2012/13"], 4, "2010-04-01", "FY2011"),
        (["2024-25 Q4", "2025-26 Q1", "2025-26 Q2"], 4, "2025-01-01", "FY2025 Q4"),
        (["FY26 P01", "FY26 P02", "FY26 P03"], 7, "2025-07-01", "2025-07"),
        (["FY2025 H2", "FY2026 H1", "FY2026 H2"], 4, "2024-10-01", "FY2025 H2"),
        (["FY2026 Q1", "FY2026 Q2", "FY2026 Q3"], 1, "2026-01-01", "2026 Q1"),
        (["2024 Q1", "2024 Q2", "2024 Q3"], 2, "2024-01-01", "2024 Q1"),
        (["2023-06-30", "2024-06-30", "2025-06-30"], 7, "2022-07-01", "FY2023"),
        (["2023 H2", "2024 H1", "2024 H2"], None, "2023-07-01", "2023 H2"),
    ],
)
def test_fiscal_labels(texts, year_start, first, label):
    observations, _ = dated(texts, year_start=year_start)
    frequency, start = observations.frequency, observations.start
    assert (str(frequency.date(start)), frequency.label(start)) == (first, label)
    assert observations.values.shape == (1, 3)


def test_a_fiscal_label_needs_the_start_of_its_year():
    with pytest.raises(rome.InputError, match=r"'FY2026 Q1' is in a fiscal year.*--year-start"):
        dated(["FY2026 Q1", "FY2026 Q2"])


def test_months_are_summed_to_fiscal_quarters_which_an_origin_names():
    months = pd.date_range("2022-01-01", periods=37, freq="MS")
    ahead = forecast(months, 10, freq="quarter", year_start=2, origin="FY2025 Q3", horizon=1)
    assert ahead.forecast.round(6).to_dict() == {pd.Timestamp("2024-11-01"): 30}


@pytest.mark.parametrize("date_format", [None, "%G%V", "%Y%V"])
def test_weeks_as_six_digits(date_format):
    mondays = pd.date_range("2020-01-06", periods=60, freq="7D")
    observations, _ = dated(mondays.strftime("%G%V"), date_format=date_format)
    assert observations.frequency.dates(observations.start + np.arange(60)).tolist() == [
        *mondays.date
    ]


def test_six_digits_in_a_setting_follow_the_data():
    weeks = pd.date_range("2020-01-06", periods=60, freq="7D").strftime("%G%V")
    assert forecast(weeks, 5, origin="202105").index[0] == pd.Timestamp("2021-02-08")


def test_one_mistyped_month_does_not_make_weeks():
    months = [*pd.date_range("2022-01-01", periods=30, freq="MS").strftime("%Y%m"), "202417"]
    with pytest.raises(rome.InputError, match="'202417' cannot be read"):
        dated(months)


@pytest.mark.parametrize("written", ["%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M %p"])
@pytest.mark.parametrize(("hours", "days"), [(24 * 20, 20), (24 * 20 - 1, 19), (24 * 19 + 5, 19)])
def test_hours_are_summed_to_whole_days(written, hours, days):
    times = pd.date_range("2025-11-01", periods=hours, freq="h")[3:].strftime(written)
    observations, notes = dated(times)
    assert observations.values.tolist() == [[7 * 24] * (days - 1)]
    assert "Summed rows finer than a day to days." in notes


def test_a_whole_last_day_of_sales_at_any_time_is_kept():
    rng = np.random.default_rng(0)
    seconds = [day * 86400 + rng.choice(30000, 40, replace=False) + 32400 for day in range(30)]
    times = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.sort(np.ravel(seconds)), "s")
    assert dated(times.astype(str))[0].values.tolist() == [[280] * 30]
    assert dated(times[:-25].astype(str))[0].values.tolist() == [[280] * 29]


def test_the_same_hour_twice_is_still_a_repeat():
    times = [*pd.date_range("2025-11-01", periods=72, freq="h").astype(str), "2025-11-02 05:00:00"]
    with pytest.raises(rome.InputError, match="two rows"):
        dated(times)


def test_an_origin_keeps_a_month_whose_last_day_was_quiet():
    days = pd.date_range("2022-01-01", "2022-12-30")
    left, notes = dated(days, freq="month")
    kept, more = dated(days, freq="month", origin="2022-12")
    assert (left.values.shape[1], kept.values[0, -1]) == (11, 7 * 30)
    assert '--origin "2022-12" keeps it' in notes[-1]
    assert more[-1].startswith("Kept 2022-12")


@pytest.mark.parametrize("gaps", ["zero", "interpolate", "error"])
@pytest.mark.parametrize("weekmask", ["Mon Tue Wed Thu Fri", "Sat Sun", "Mon Thu"])
def test_a_weekday_without_rows_is_closed(weekmask, gaps):
    days = pd.bdate_range("2025-01-01", "2025-06-30", freq="C", weekmask=weekmask)
    ahead = forecast(days, np.random.default_rng(0).normal(100, 3, len(days)), gaps=gaps)
    is_open = ahead.index.strftime("%a").isin(weekmask.split())
    assert not ahead.loc[~is_open, ["forecast", "lo_95", "hi_95"]].to_numpy().any()
    np.testing.assert_allclose(ahead.forecast[is_open], 100, rtol=0.03)


def test_one_open_saturday_invents_no_others():
    days = pd.bdate_range("2025-01-01", "2025-06-30").union(pd.DatetimeIndex(["2025-06-14"]))
    ahead = forecast(days, np.random.default_rng(0).normal(100, 3, len(days)), horizon=7)
    assert ahead.forecast.sum() == pytest.approx(500, rel=0.03)


def test_one_shop_closed_on_sundays_is_no_partial_load_and_no_gap():
    days = pd.date_range("2025-01-01", "2025-06-29")
    frame = pd.DataFrame([(day, shop, 10.0) for day in days for shop in "ab"], columns=[*"tsv"])
    frame = frame[(frame.s == "a") | (frame.t.dt.dayofweek < 6)]
    result = rome.forecast(frame, time="t", value="v", hierarchy="s", models="bank", gaps="error")
    total = result.forecasts.query("level == 'total'").forecast
    np.testing.assert_allclose(total[:7], [20] * 6 + [10], rtol=0.01)


def test_a_week_missing_from_the_file_is_unknown_and_not_closed():
    days = pd.bdate_range("2025-01-01", "2025-06-30").delete(slice(40, 45))
    repaired = snapshot_of(dated(days)[0], "zero")
    assert (repaired.unknown.sum(), repaired.has(Status.BLANK_WEEKDAY).sum()) == (5, 52)
