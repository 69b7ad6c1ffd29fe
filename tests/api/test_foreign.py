"""Other people's forecasts: in files, and inside hierarchicalforecast."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hierarchicalforecast.core import HierarchicalReconciliation
from hierarchicalforecast.methods import MinTrace

import rome
from rome.api.foreign import ReconcileFiles, reconcile_files
from rome.settings.schema import Settings
from tests.reconciliation.problems import random_case
from tests.running import rome as command

CASE = random_case(1, crossed=True, level=30, horizon=3)
FORMULA = "state/zone/region * product"
MONTHS = pd.date_range("2018-01-01", periods=83, freq="MS")
NODES = CASE.hierarchy.to_frame()


def keyed(values, months, name):
    wide = NODES.join(pd.DataFrame(values[NODES.row], columns=months))
    return wide.melt(list(NODES.columns), var_name="period", value_name=name).drop(
        columns=["row", "level", "series_id"]
    )


def nixtla(months, **columns):
    ids = {
        "unique_id": np.repeat(CASE.hierarchy.ids, len(months)),
        "ds": np.tile(months, len(CASE.base)),
    }
    return pd.DataFrame(ids | {name: values.ravel() for name, values in columns.items()})


def shuffled(frame, path):
    frame.sample(frac=1, random_state=0).to_csv(path, index=False)
    return Path(path)


S_DF = pd.DataFrame(
    CASE.S, pd.Index(CASE.hierarchy.ids, name="unique_id"), CASE.hierarchy.ids[-CASE.S.shape[1] :]
).reset_index()
Y_DF = nixtla(MONTHS[:80], y=CASE.history, model=CASE.history - CASE.residuals)
Y_HAT = nixtla(MONTHS[80:], model=CASE.base)
GUARDED = CASE.reconcile("guard-shrink", history=CASE.history).forecasts


def test_a_file_with_key_columns():
    shuffled(keyed(CASE.base, MONTHS[80:], "forecast").fillna({"state": "Total"}), "base.csv")
    shuffled(keyed(CASE.residuals, MONTHS[:80], "residual"), "residuals.csv")
    shuffled(keyed(CASE.history, MONTHS[:80], "actual").dropna(), "history.csv")

    result = command(
        "reconcile",
        "base.csv",
        "--hierarchy",
        FORMULA,
        "--residuals",
        "residuals.csv",
        "--history",
        "history.csv",
    )

    table = pd.read_csv(io.StringIO(result.stdout)).pivot(
        index="series_id", columns="period", values="forecast"
    )
    np.testing.assert_allclose(table.loc[NODES.series_id], GUARDED[NODES.row])


def test_nixtlas_layout():
    files = ReconcileFiles(
        shuffled(Y_HAT, "base.csv"),
        summing=shuffled(S_DF, "S.csv"),
        fitted=shuffled(Y_DF, "fitted.csv"),
    )
    table, _ = reconcile_files(files, Settings())
    wide = table.pivot(index="unique_id", columns="ds", values="model/guard-shrink")
    np.testing.assert_allclose(wide.loc[list(CASE.hierarchy.ids)], GUARDED)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda frame: frame[frame.unique_id != "state=s0"],
            "no forecast for state=s0 on 2024-09-01",
        ),
        (
            lambda frame: frame.assign(model=frame.model.where(frame.index != 1)),
            "no forecast for total on 2024-10-01",
        ),
        (lambda frame: pd.concat([frame, frame[:1]]), "two rows for total"),
        (lambda frame: frame.replace("total", "totals"), "has the series 'totals'"),
    ],
)
def test_holes_and_strangers_are_named(spoil, message):
    files = ReconcileFiles(shuffled(spoil(Y_HAT), "base.csv"), summing=shuffled(S_DF, "S.csv"))
    with pytest.raises(rome.InputError, match=message):
        reconcile_files(files, Settings(method="ls-ols"))


def test_a_missing_aggregate_is_named():
    frame = keyed(CASE.base, MONTHS[80:], "forecast").dropna(subset=["state", "product"], how="all")
    with pytest.raises(rome.InputError, match="no forecast for total"):
        reconcile_files(
            ReconcileFiles(shuffled(frame, "base.csv")),
            Settings(method="ls-ols", hierarchy=FORMULA),
        )


@pytest.mark.filterwarnings("ignore")
def test_inside_hierarchicalforecast():
    reconcilers = [rome.RoME("ls-wlsv"), MinTrace("wls_var"), rome.RoME(nonnegative=True)]
    tags = {"all": np.array(CASE.hierarchy.ids)}

    result = HierarchicalReconciliation(reconcilers).reconcile(
        Y_hat_df=Y_HAT.sample(frac=1, random_state=0),
        S_df=S_DF,
        tags=tags,
        Y_df=Y_DF,
        level=[80],
        intervals_method="bootstrap",
    )

    np.testing.assert_allclose(
        result["model/RoME_method-ls-wlsv"], result["model/MinTrace_method-wls_var"], rtol=1e-8
    )
    name = "model/RoME_method-guard-shrink_nonnegative-True"
    np.testing.assert_allclose(result[name], GUARDED.ravel())
    ours, theirs = (
        result[f"{n}-hi-80"] - result[f"{n}-lo-80"] for n in (name, "model/MinTrace_method-wls_var")
    )
    assert (ours / theirs).mean() == pytest.approx(1, abs=0.3)


@pytest.mark.filterwarnings("ignore")
def test_hierarchicalforecasts_default_intervals_method_gives_the_same():
    """That library then wants the base model's intervals, before it calls any reconciler."""
    base = Y_HAT.assign(**{"model-lo-80": Y_HAT.model - 1, "model-hi-80": Y_HAT.model + 1})
    tags = {"all": np.array(CASE.hierarchy.ids)}
    default, bootstrap = (
        HierarchicalReconciliation([rome.RoME()]).reconcile(
            Y_hat_df=base, S_df=S_DF, tags=tags, Y_df=Y_DF, level=[80], **method
        )
        for method in ({}, {"intervals_method": "bootstrap"})
    )
    assert default.filter(like="RoME").shape[1] == 3
    pd.testing.assert_frame_equal(default, bootstrap)
