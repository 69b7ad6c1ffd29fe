"""What `rome init` takes as proved by a generated file, and what it asks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rome import InputError
from rome.reading.advice import Question
from tests.reading import exports
from tests.reading.answering import proposals
from tests.reading.tables import proposed, values_of
from tests.running import sales


def csv(frame):
    return frame.to_csv(index=False)


def question_of(frame, **settings):
    with pytest.raises(Question) as caught:
        proposed(csv(frame), **settings)
    return caught.value


def orders(count=1200, **columns):
    """Orders over two whole years. Each column is a function of a random generator and a count."""
    rng = np.random.default_rng(count)
    days = pd.Timestamp("2023-01-01") + pd.to_timedelta(np.linspace(0, 730, count).round(), "D")
    return pd.DataFrame({"Placed": days} | {n: make(rng, count) for n, make in columns.items()})


def among(*labels, p=None):
    return lambda rng, count: rng.choice(labels, count, p=p)


def between(low, high):
    return lambda rng, count: rng.integers(low, high, count)


def order_lines(count, days):
    generator = np.random.default_rng(count)
    day = pd.Timestamp("2022-01-03") + pd.to_timedelta(np.arange(count) * days // count, "D")
    item, town = generator.integers(0, 60, count), generator.integers(0, 40, count)
    return pd.DataFrame(
        {
            "RowID": range(count),
            "Order No": [f"O-{k // 2}" for k in range(count)],
            "Ordered": day,
            "Shipped": day + pd.to_timedelta(generator.integers(1, 5, count), "D"),
            "Carrier": generator.choice(["air", "road"], count),
            "Town": [f"town {k}" for k in town],
            "Region": [f"region {k % 3}" for k in town],
            "Item No": 1000 + item,
            "Item": [f"item {k}" for k in item],
            "Category": [f"category {k % 4}" for k in item],
            "Unit Price": generator.uniform(1, 50, count).round(4),
            "Net Sales": generator.integers(1, 300, count) / 2,
        }
    )


@pytest.mark.parametrize(
    ("count", "days", "noun"), [(400, 728, "month"), (6000, 728, "month"), (900, 140, "week")]
)
def test_order_lines_raise_a_question_each_for_the_date_the_value_and_the_keys(count, days, noun):
    lines = order_lines(count, days)
    assert question_of(lines).options == [{"time": ("Ordered",)}, {"time": ("Shipped",)}]
    assert question_of(lines, time="Ordered").options[0] == {"value": "Net Sales"}
    chosen = {"time": "Ordered", "value": "Net Sales"}
    assert "Region" in question_of(lines, **chosen).text

    observations = proposed(csv(lines), **chosen, hierarchy="Region").reading.observations
    assert observations.frequency.noun == noun
    edges = observations.frequency.dates(np.array([observations.start, observations.end + 1]))
    inside = lines.Ordered.between(*edges, inclusive="left")
    assert np.nansum(observations.values) == lines["Net Sales"][inside].sum()
    assert inside.mean() > 0.9


def test_the_value_is_not_chosen_by_its_size_or_place():
    frame = orders(고객=between(1000, 90_000), 지점=among("동", "서"), 매출=between(5, 40))
    answers = {a.change["value"]: a.outcome for a in question_of(frame).answers}
    assert answers["매출"].startswith(f"{frame['매출'].sum():,} in 2 series")
    assert answers["고객"].startswith(f"{frame['고객'].sum():,} in")


def test_a_ratio_is_the_least_likely_value_and_a_product_is_named():
    frame = sales(24).drop(columns="sales")
    frame["Anteil"], frame["Preis"] = np.linspace(0.1, 0.9, 96) ** 2, np.arange(96) % 5 + 1.5
    frame["Menge"] = np.arange(96) % 11 + 3
    answers = question_of(frame.assign(Erlös=frame.Menge * frame.Preis)).answers
    assert [answers[k].change["value"] for k in (0, -1)] == ["Erlös", "Anteil"]
    assert answers[0].meaning.endswith("it is Preis x Menge")


def test_currencies_are_not_summed_unless_the_value_is_converted():
    frame = orders(Currency=among("sek", "gbp", "brl"), Net=between(5, 90))
    frame = frame.assign(**{"Settled Net": frame.Net * 2, "Settled Currency": "gbp"})
    assert "may be currencies" in question_of(frame, value="Net").text
    assert question_of(frame).options[0] == {"value": "Settled Net"}
    assert proposed(csv(frame), value="Settled Net").reading.total == 2 * frame.Net.sum()


def test_a_part_of_the_date_is_no_value_and_one_series_needs_no_key():
    days = pd.date_range("2023-01-01", periods=200)
    visits = np.random.default_rng(0).integers(50, 99, 200)
    frame = pd.DataFrame({"tag": days, "wt": days.weekday, "besuche": visits, "m": days.month})
    proposal = proposed(csv(frame))
    assert (proposal.settings.hierarchy, proposal.reading.total) == ("", visits.sum())
    assert not proposal.drivers


def test_columns_are_series_if_their_headings_say_so_and_a_period_is_dated_by_its_start():
    days, rng = pd.date_range("2023-01-02", periods=60, freq="7D"), np.random.default_rng(0)
    values = rng.integers(100, 300, (2, 60))
    frame = pd.DataFrame({"Au": days + pd.Timedelta(days=6), "Du": days})
    proposal = proposed(csv(frame.assign(**{"Site A": values[0], "Site B": values[1]})))
    assert (proposal.settings.time, proposal.reading.total) == (("Du",), values.sum())
    unclear = question_of(frame.assign(appels=values[0], ventes=values[1]))
    assert [int(a.outcome.split()[0].replace(",", "")) for a in unclear.answers] == [
        values.sum(),
        *values.sum(axis=1),
    ]


def test_measures_whose_headings_share_a_word_are_not_summed():
    rng = np.random.default_rng(0)
    offered = rng.integers(200, 400, 36)
    calls = {"Anrufe erhalten": offered, "Anrufe beantwortet": rng.binomial(offered, 0.8)}
    frame = pd.DataFrame({"Monat": exports.months(36)} | calls)
    assert {"value": "Anrufe erhalten"} in question_of(frame).options


def test_a_quantity_that_parts_a_few_order_lines_is_no_key():
    frame = orders(800, Region=among("N", "S"), Stück=between(1, 4), Total=between(5, 90))
    settings = proposed(csv(frame)).settings
    assert (settings.hierarchy, settings.freq) == ("Region", "month")


def test_a_date_that_some_rows_lack_is_not_the_date():
    frame = orders(Region=among("N", "S"), Total=between(5, 90))
    frame.insert(0, "Paid", frame.Placed.mask(frame.index % 9 == 4))
    frame.insert(0, "Order", [f"A{k}" for k in frame.index])
    proposal = proposed(csv(frame))
    assert (proposal.settings.time, proposal.reading.total) == (("Placed",), frame.Total.sum())


def test_orders_that_never_share_a_day_are_still_order_lines():
    frame = orders(730, Total=between(5, 90)).sample(200, random_state=0).sort_index()
    settings = proposed(csv(frame)).settings
    assert (settings.duplicates, settings.freq) == ("sum", "month")


def test_a_currency_for_each_country_is_not_summed():
    frame = sales(24)
    frame["Währung"] = frame.region.map({"North": "NOK", "South": "EUR"})
    assert "may be currencies" in question_of(frame, hierarchy="region * product").text


def test_a_coupon_and_a_consent_are_no_keys():
    coupons, consents = among("", "spring", p=[0.8, 0.2]), among("yes", "no")
    frame = orders(Coupon=coupons, Consent=consents, State=among(*"ABCDE"), Total=between(5, 90))
    assert proposed(csv(frame)).settings.hierarchy == "State"


def test_order_lines_with_many_columns_give_their_total():
    frame = orders(300, **{f"field {k}": among("a", "b", "c") for k in "abcdefghijklmn"})
    frame = frame.assign(Placed=np.repeat(pd.date_range("2024-03-04", periods=5), 60))
    frame["Net"] = np.random.default_rng(0).integers(1, 900, 300)
    proposal = proposed(csv(frame))
    assert (proposal.settings.hierarchy, proposal.reading.total) == ("", frame.Net.sum())


def test_too_many_crossed_keys_are_asked_about():
    rng = np.random.default_rng(0)
    keys = pd.DataFrame(rng.choice(["p", "q", "r"], (30, 7)), columns=[*"abcefgh"])
    frame = keys.drop_duplicates().merge(pd.Series(exports.months(6), name="month"), how="cross")
    frame["sales"] = rng.integers(100, 900, len(frame))
    answers = question_of(frame).answers
    assert len(answers) > 2 and all(a.outcome.startswith(f"{frame.sales.sum():,}") for a in answers)


def test_an_orders_total_counts_once():
    frame = orders(2400, Item=among("Mug", "Cap"), Price=between(5, 90))
    frame = frame.assign(Order=[f"A{k // 3}" for k in frame.index], Land=frame.index // 3 % 2)
    frame = frame.assign(Placed=frame.Placed[::3], Land=frame.Land.map({0: "DE", 1: "FR"})).ffill()
    whole = frame.groupby("Order").Price.transform("sum")
    first_line = proposed(csv(frame.assign(Total=whole.mask(frame.Order.duplicated()))))
    assert (first_line.settings.hierarchy, first_line.reading.total) == ("Land", frame.Price.sum())
    each_line = question_of(frame.assign(Total=whole), hierarchy="Land")
    assert "once for each line" in each_line.text and each_line.options[0] == {"value": "Price"}


def test_codes_are_keys_and_columns_that_change_are_offered_as_drivers():
    frame = sales(30, regions=(11, 12, 13), products=range(70_001, 70_009))
    rng, count = np.random.default_rng(0), len(frame)
    frame = frame.assign(shown=rng.integers(2, size=count), price=rng.uniform(1, 3, count).round(2))
    frame["vorrätig"] = (rng.random(count) > 0.1).astype(int)
    frame["value"] = frame.pop("sales") * frame["vorrätig"]
    proposal = proposed(csv(frame[(rng.random(count) > 0.1) | (frame.month > "2024-11")]))
    assert (proposal.settings.hierarchy, proposal.settings.duplicates) == (
        "region * product",
        "error",
    )
    assert (proposal.drivers, proposal.available) == (["shown", "price"], "vorrätig")


def test_a_stray_spelling_does_not_turn_the_nesting_round():
    frame = sales(24, regions=["North"], products="ab")
    frame = pd.concat(
        [
            frame,
            sales(24, regions=["South"], products="cd").assign(
                sales=lambda f: f.sales[::-1].to_numpy()
            ),
        ],
        ignore_index=True,
    )
    frame.loc[3, "region"], frame.loc[60, "region"] = "NORTH", "South."
    proposal = proposed(csv(frame.assign(sales=frame.sales + np.sqrt(frame.index))))
    assert proposal.settings.hierarchy == "region/product"
    assert len(proposal.reading.observations.labels) == 4


def test_a_share_or_a_status_is_no_key_and_a_repeat_is_asked_about():
    frame = sales(24)
    frame = frame.assign(Pct=frame.sales % 7, status=np.where(frame.index % 5, "late", "early"))
    frame = pd.concat([frame, frame[:1].assign(sales=2, Pct=9)])
    assert question_of(frame).options == [{"duplicates": "sum"}]
    proposal = proposed(csv(frame), duplicates="sum")
    assert proposal.settings.hierarchy == "region * product"
    assert proposal.reading.total == pytest.approx(frame.sales.sum())


def tidy_form(spell):
    frame = sales(24)
    return frame.assign(month=spell(pd.to_datetime(frame.month)))


def pivot_form(spell):
    frame = sales(24).pivot_table("sales", ["region", "product"], "month")
    return frame.set_axis(spell(pd.to_datetime(frame.columns).to_series()), axis=1).reset_index()


def order_form(spell):
    frame = orders(Region=among("North", "South"), Total=between(500, 9000))
    return frame.assign(Placed=spell(frame.Placed), Total=frame.Total / 100)


@pytest.mark.parametrize("form", [tidy_form, pivot_form, order_form])
@pytest.mark.parametrize(
    ("separator", "case", "dates", "title"),
    [
        (";", str.upper, "%d.%m.%Y", "Sales report\n\n"),
        ("\t", str.lower, "%d %b %Y", ""),
        ("|", str.title, "%Y/%m/%d", "Example Ltd\nPrinted on 5 March 2025\n\n"),
        (",", str.upper, "%B %d, %Y", "Report\n"),
    ],
)
def test_the_way_of_writing_changes_nothing(form, separator, case, dates, title):
    def history(text):
        Path("sales.csv").write_text(text, encoding="utf-8")
        (proposal,) = proposals(Path("sales.csv"))
        observations = proposal.reading.observations
        series = {name.casefold(): row for name, row in values_of(observations).items()}
        return observations.frequency.label(observations.start), series

    plain = csv(form(lambda days: days.dt.strftime("%Y-%m-%d")))
    decimal = "," if separator == ";" else "."
    other = form(lambda d: d.dt.strftime(dates)).to_csv(index=False, sep=separator, decimal=decimal)
    assert history(title + case(other)) == history(plain)


@pytest.mark.parametrize(("rows", "factor"), [(1, 1), (1, 1.02), (96, 1), (12, 1.02)])
def test_copies_and_revisions_are_not_summed(rows, factor):
    frame = sales(24)
    again = frame[:rows].assign(sales=frame.sales * factor)
    with pytest.raises(InputError, match="two rows for"):
        proposed(pd.concat([frame, again]).to_csv(index=False))
