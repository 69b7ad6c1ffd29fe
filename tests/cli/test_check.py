"""What `rome check` says of successors, and writes of lifecycles and availability."""

from pathlib import Path

import pandas as pd
import pytest

from rome import InputError
from rome.cli.data import check
from tests.inputs.test_lifecycle import cafe, lives, rows


@pytest.fixture
def checked(capfd):
    def run(data, clean=None, **flags):
        data.to_csv("sales.csv", index=False)
        columns = {"time": "month", "value": "sales", "hierarchy": "category/product * store"}
        unset = dict.fromkeys(check.__signature__.parameters)
        check(**unset | columns | flags | {"data": "sales.csv", "clean": clean})
        return capfd.readouterr().out

    return run


def succession(old, new, store, start="2025-07"):
    before = rows("Hot", old, store, last=pd.Period(start) - 1)
    return pd.concat([before, rows("Hot", new, store, first=start)])


def proposal(output):
    return output.partition("`lifecycle` names:\n")[2]


def test_a_pair_that_holds_in_every_store_is_one_line_that_can_be_read(checked):
    data = cafe(*(succession("Cocoa", 'Chai, "hot"', store) for store in ("Mall", "Park")))
    lines = proposal(checked(data))
    assert lines.splitlines() == [
        "category,product,store,start,end,like,replaces,scale",
        ',"Chai, ""hot""",,2025-07,,,Cocoa,',
    ]
    assert lives(None, data) == {}
    assert lives(lines, data) == {
        f'Hot/Chai, "hot"/{store}': f"from 2025-07 replaces Hot/Cocoa/{store}"
        for store in ("Mall", "Park")
    }
    assert "successors" not in checked(data, lifecycle=Path("lives.csv"))


def test_a_pair_in_one_store_names_it(checked):
    data = cafe(succession("Cocoa", "Chai", "Mall"), rows("Hot", "Cocoa", "Park"))
    lines = proposal(checked(data))
    assert lines.splitlines()[1:] == ["Hot,Chai,Mall,2025-07,,,Cocoa,"]
    assert lives(lines, data) == {"Hot/Chai/Mall": "from 2025-07 replaces Hot/Cocoa/Mall"}


def test_a_long_list_is_cut_and_says_so(checked):
    output = checked(cafe(*(succession(f"old{k}", f"new{k}", f"shop{k}") for k in range(23))))
    assert "3 more not shown" in output and len(proposal(output).splitlines()) == 21


def test_the_clean_table_keeps_the_availability_and_spares_the_lifecycle(checked):
    data, path = cafe().assign(in_stock=0.5), Path("lives.csv")
    path.write_text("product,like\nMocha,Coffee\n")
    checked(data, Path("clean.csv"), lifecycle=path, available="in_stock")
    clean = pd.read_csv("clean.csv")
    assert len(clean) == len(data) and set(clean.in_stock) == {0.5}
    with pytest.raises(InputError, match="is an input"):
        checked(data, path, lifecycle=path)


def test_the_statement_of_account_is_printed_as_far_as_the_origin(checked):
    data = cafe().assign(sales=2)
    later = (data.month > "2025-06-30").sum()
    lines = [" ".join(line.split()) for line in checked(data, origin="2025-06").splitlines()]
    assert f"sales.csv holds {len(data)} numbers {2 * len(data)}" in lines
    assert f"after the origin, 2025-06 {-2 * later}" in lines
