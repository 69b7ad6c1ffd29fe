import csv
from pathlib import Path

import numpy as np
import pytest

from rome import InputError
from rome.common.errors import warnings_in
from rome.reading.propose.proposal import propose
from rome.settings.schema import Settings
from tests.reading.tables import read


def test_hospital_spending_matches_its_own_total(real_data):
    path = real_data / "raw/hospital_spending.csv"
    observations, _ = read(path, hierarchy="Unidade da Federação")
    rows = csv.reader(path.read_text(encoding="latin-1").splitlines(), delimiter=";")
    total = next(row for row in rows if row[:1] == ["Total"])[1:-1]
    assert observations.values.shape == (27, 152)
    np.testing.assert_allclose(
        observations.values.sum(axis=0), [float(t.replace(",", ".")) for t in total]
    )


def test_us_retail_sales_are_refused_with_the_reason(real_data):
    with pytest.raises(InputError, match="30 sheets with tables"):
        read(real_data / "raw/us_retail_sales.xls")


def test_retail_subtotals_are_found(real_data):
    columns = {"value": "turnover", "hierarchy": "state * industry"}
    plain, _ = read(real_data / "aus_retail.csv.gz", **columns)
    path = real_data / "aus_retail_with_subtotals.csv.gz"
    assert read(path, **columns)[0].digest == plain.digest
    every = set(read(path, totals="keep", **columns)[0].labels[:, 1])
    subtotals = list(every - set(plain.labels[:, 1]))
    assert read(path, exclude={"industry": subtotals}, **columns)[0].digest == plain.digest


@pytest.mark.parametrize(
    ("name", "count"),
    [
        *(("tourism_monthly", 304), ("aus_retail", 114), ("labour", 32), ("pasta", 118)),
        *(("orange_juice", 913), ("chicago_l", 132), ("carparts", 2674), ("tourism_small", 56)),
        *(("traffic", 200), ("wiki2", 150), ("brazil_admissions", 11_121)),
    ],
)
@pytest.mark.slow
def test_no_real_series_is_taken_for_a_total(real_data, name, count):
    proposal = propose(Settings(data=Path(real_data, f"{name}.csv.gz")))
    assert len(proposal.reading.observations.labels) == count
    assert not warnings_in(proposal.notes)


@pytest.mark.parametrize(
    ("name", "hierarchy"),
    [
        ("tourism_monthly", "state/zone/region * purpose"),
        ("aus_retail", "state * industry_group/industry"),
        ("aus_retail_with_subtotals", "state * industry_1/industry"),
        ("labour", "state * gender * status"),
    ],
)
def test_proposals(real_data, name, hierarchy):
    assert propose(Settings(data=Path(real_data, f"{name}.csv.gz"))).settings.hierarchy == hierarchy
