"""What a key is called in a relation that has a column of its name."""

import rome
from rome.hierarchy.columns import key_columns, override_key_columns
from tests.running import sales


def test_a_suffix_is_repeated_until_the_name_is_free():
    keys = ["Level", "step", "step_key", "lo_50", "size"]
    assert key_columns(keys) == ["Level_key", "step_key_key", "step_key", "lo_50_key", "size"]


def test_the_headings_of_keys_in_overrides():
    assert override_key_columns(["Note", "origin", "change"]) == [
        "Note_key",
        "origin",
        "change_key",
    ]


def test_a_key_is_renamed_only_where_its_name_is_taken():
    taken_in = {
        "weight": {"models"},
        "description": {"models", "effects"},
        "last_period": {"flags", "status"},
        "value": {"components"},
        "note": {"forecasts", "outlook", "overrides"},
    }
    frame = sales(12).rename(columns={"product": "weight", "region": "origin"})
    frame = frame.assign(description="a", last_period="b", value="c", note="d")
    hierarchy = "/".join([*taken_in, "origin"])
    result = rome.forecast(
        frame, time="month", value="sales", hierarchy=hierarchy, models="bank", backtest=0
    )

    for name in {"actuals", "paths"}.union(*taken_in.values()):
        columns = [*getattr(result, name).columns]
        expected = [f"{key}_key" if name in where else key for key, where in taken_in.items()]
        assert columns[columns.index("series_id") + 1 :][:6] == [*expected, "origin_key"], name
    assert set(result.models.weight_key.dropna()) == {"Bikes", "Skis"}
    assert (result.models.weight == 1).all()
