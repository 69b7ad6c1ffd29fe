"""Tables of text keep every cell whole and in its column."""

import pytest

from rome.report.tables import text_table

NAMES = ["[b]shop", "sold"]
ROWS = [("[red]:tea:[/]", 1234.5), ("東京", None), ("e\u0301\x1b\n\u2028", 7)]


@pytest.fixture(autouse=True)
def narrow_terminal(monkeypatch):
    for name, value in {"COLUMNS": "10", "TERM": "dumb", "FORCE_COLOR": "1"}.items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize("repeats", [1, 1000], ids=["short", "long"])
def test_text_stays_text_and_wide_letters_stay_in_line(repeats):
    body = ["[red]:tea:[/]  1,234.50", "東京", "e\u0301\\x1b\\n\\u2028         7"]
    head = ["[b]shop            sold", "-------------  --------"]
    assert text_table(NAMES, ROWS * repeats).split("\n") == head + body * repeats


def test_a_long_cell_is_neither_cut_nor_wrapped():
    note = "a long note " * 2000 + "ends"
    assert text_table(["note", "n"], [(note, 1)]).split("\n")[2:] == [f"{note}  1"]


def test_a_table_without_rows_has_its_names():
    assert text_table(NAMES, []) == "[b]shop  sold\n-------  ----"
