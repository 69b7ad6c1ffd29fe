"""The whole flow, on real Prefect, DuckDB and MLflow."""

from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from rome import InputError
from rome.common.errors import RunError
from rome.reconciliation.forecaster import Forecaster
from tests.running import ROOT, numbers, query, run_flow, sales

pytestmark = pytest.mark.usefixtures("prefect_server")

SUM_GAP = """
    SELECT max(abs(node.forecast - (
        SELECT sum(leaf.forecast) FROM forecasts AS leaf
        WHERE leaf.level = 'region/product' AND leaf.period = node.period
            AND leaf.region = coalesce(node.region, leaf.region)
            AND leaf.product = coalesce(node.product, leaf.product)
    )) / greatest(abs(node.forecast), 1e-12)) AS gap
    FROM forecasts AS node
"""


def test_a_month_is_published_and_logged(workspace_mlflow):
    from mlflow import MlflowClient
    from prefect.client.orchestration import get_client

    frame = sales(30, season=4, freq="Q")
    run = run_flow(frame, models=["ets", "arima", "bank"], backtest=2, intervals=[50])

    published = query("FROM forecasts")
    assert len(published) == 9 * 3
    assert query(SUM_GAP).gap[0] < 1e-9
    assert set(published.period.astype(str)) == {"2025-01-01", "2025-04-01", "2025-07-01"}
    assert set(zip(published.base_model, published.method, strict=True)) == {
        ("mean", "guard-shrink")
    }
    assert (np.diff(published[["lo_95", "lo_80", "lo_50", "hi_50", "hi_80", "hi_95"]]) > 0).all()
    assert query("SELECT sum(actual) AS s FROM actuals WHERE level = 'total'").s[
        0
    ] == pytest.approx(frame.sales.sum())
    with duckdb.connect() as other:
        other.execute("ATTACH 'out/forecasts.duckdb' (READ_ONLY); USE forecasts")
        assert len(other.sql("FROM forecasts").fetchall()) == 27
        tags = other.sql(
            "SELECT tags FROM duckdb_databases() WHERE database_name = 'forecasts'"
        ).fetchall()
        assert tags[0][0]["storage_version"].startswith("v1.0.0")

    models = query("FROM models WHERE level = 'total'").set_index("base_model").description
    assert models.index.tolist() == ["ets", "arima", "bank", "mean"]
    assert "highest in Q" in models["bank"]
    assert "no season" not in models["ets"] + models["arima"]

    record = query("FROM runs").iloc[0]
    accuracy = query("FROM accuracy WHERE steps = '1-3' AND metric = 'rmse'").set_index(
        ["base_model", "method", "level"]
    )
    client = MlflowClient(run.workspace.mlflow_uri)
    parent = client.get_run(record.mlflow_run_id)
    for level in ("total", "region", "product", "region/product"):
        assert parent.data.metrics[f"rmse/{level}"] == accuracy.value["mean", "guard-shrink", level]
    weights = query("SELECT level, base_model, avg(weight) AS weight FROM models GROUP BY ALL")
    page = run.workspace.report(run.run_id).read_text().partition('<table id="weights">')[2]
    for level, model, weight in weights.dropna().itertuples(index=False):
        assert parent.data.metrics[f"weight/{model}/{level}"] == pytest.approx(weight)
        assert f">{weight:.0%}<" in page.partition("</table>")[0]
    assert weights.groupby("level").weight.sum().tolist() == pytest.approx([1] * 4)
    assert parent.inputs.dataset_inputs[0].dataset.digest == record.data_digest
    assert [item.path for item in client.list_artifacts(record.mlflow_run_id)] == [
        f"{run.run_id}.html"
    ]
    children = client.search_runs(
        [parent.info.experiment_id], f"tags.mlflow.parentRunId = '{record.mlflow_run_id}'"
    )
    assert len(children) == 4 * 6
    with get_client(sync_client=True) as prefect:
        assert prefect.read_flow_run(record.prefect_flow_run_id).state.is_completed()
        assert "accuracy-by-level" in {artifact.key for artifact in prefect.read_artifacts()}


def test_three_months_in_a_row():
    frame, both = sales(), ["ets", "bank"]
    for origin in ("2024-10", "2024-11", "2024-12"):
        run = run_flow(frame[frame.month <= f"{origin}-01"], paths=50, models=both)

    direct = query("""
        SELECT level, sqrt(avg((forecast - actual) ** 2)) AS rmse, avg(forecast - actual) AS bias,
            avg((actual BETWEEN lo_80 AND hi_80)::INT) AS coverage_80
        FROM forecast_history JOIN actuals USING (level, series_id, period)
        GROUP BY level ORDER BY level
    """).set_index("level")
    live = query(f"""
        FROM accuracy WHERE run_id = '{run.run_id}' AND source = 'live'
            AND steps = '1-3' AND method != 'base'
    """).pivot(index="level", columns="metric", values="value")
    np.testing.assert_allclose(live[direct.columns], direct)
    assert query("SELECT count(*) AS n FROM flags").n[0] == 0

    examples = {
        path.stem: query(path.read_text()) for path in (ROOT / "sql/examples").glob("*.sql")
    }
    total = query("FROM forecast_history WHERE level = 'total'").pivot(
        index="period", columns="origin", values="forecast"
    )
    assert examples.pop("node_forecast").forecast.tolist() == total.iloc[:, -1].dropna().tolist()
    quarter = examples.pop("quarterly_totals").forecast[0]
    assert quarter == pytest.approx(total.iloc[:, -1].sum())
    bounds = examples.pop("quarterly_intervals").iloc[0]
    assert bounds.lo_80 < quarter < bounds.hi_80
    change = examples.pop("change_since_last_run").set_index("series_id").change["total"]
    assert change == pytest.approx((total.iloc[:, -1] - total.iloc[:, -2]).sum())
    errors = examples.pop("forecast_vs_actual")
    assert errors.error[errors.level == "total"].mean() == pytest.approx(direct.bias["total"])
    sums = errors.assign(error=errors.error.abs()).groupby("series_id")[["error", "actual"]].sum()
    assert examples.pop("worst_series").wape[0] == pytest.approx((sums.error / sums.actual).max())
    assert set(examples.pop("status_of_actuals").status) == {"on_sale"}
    assert not examples

    cold = run_flow(workspace="cold", paths=50, models=both)
    assert cold.is_new
    pd.testing.assert_frame_equal(numbers("cold"), numbers(), check_exact=True)


def test_the_same_data_and_settings_publish_nothing_new():
    first = run_flow(sales())
    before = Path("out/forecasts.duckdb").stat()

    again = run_flow(sales().sample(frac=1, random_state=0), jobs=1)

    assert (again.run_id, again.is_new) == (first.run_id, False)
    assert Path("out/forecasts.duckdb").stat().st_mtime_ns == before.st_mtime_ns
    Path("out/forecasts.duckdb").unlink()
    assert not run_flow().is_new
    assert len(numbers()) == 27
    assert run_flow(horizon=4).is_new


def test_nothing_after_the_origin_matters():
    frame = sales(60)
    frame.loc[frame.month == "2023-06-01", "sales"] = [np.nan, 100, 200, 300]
    frame.loc[frame.month == "2021-03-01", "sales"] *= 20
    frame.loc[(frame.month >= "2023-01-01") & (frame.region == "South"), "sales"] *= 3
    later = frame.month > "2023-06-01"
    changed = frame.assign(sales=frame.sales.where(~later, -7 * frame.sales))
    changed = pd.concat([changed, changed[later & (frame.region == "North")].assign(region="New")])
    options = {"origin": "2023-06", "backtest": 3, "method": "auto", "models": ["ets", "bank"]}

    run_flow(frame, **options)
    run_flow(changed, workspace="changed", **options)

    pd.testing.assert_frame_equal(numbers("changed"), numbers(), check_exact=True)
    for relation in ("accuracy", "flags"):
        sql = f"SELECT * EXCLUDE run_id FROM {relation}"
        pd.testing.assert_frame_equal(query(sql, "changed"), query(sql), check_exact=True)
    assert {"outlier", "level_shift"} <= set(query("FROM flags").kind)
    assert query("FROM runs").choice[0].startswith(("Kept", "Chose"))


def test_a_backtest_scores_what_a_run_at_its_origin_would_have_published():
    frame = sales(regions=("North", "South", "Late"))
    frame = frame[(frame.region != "Late") | (frame.month >= "2024-11-01")]
    frame.loc[(frame.month == "2024-09-01") & (frame.index < 48), "sales"] = np.nan
    frame.loc[(frame.month >= "2024-08-01") & (frame.region == "South"), "sales"] *= (
        3  # undecided then
    )
    run_flow(frame, backtest=1)
    latest = numbers()

    past = run_flow(origin="2024-09")

    pd.testing.assert_frame_equal(numbers(), latest)
    direct = query(f"""
        SELECT level, avg(abs(forecast - actual)) AS value,
            avg((actual BETWEEN lo_80 AND hi_80)::INT) AS coverage
        FROM forecast_history JOIN actuals USING (level, series_id, period)
        WHERE run_id = '{past.run_id}' GROUP BY level ORDER BY level
    """)
    scored = query(
        "FROM accuracy WHERE source = 'backtest' AND method = 'guard-shrink' AND steps = '1-3' "
        "ORDER BY level"
    )
    np.testing.assert_allclose(scored.value[scored.metric == "mae"], direct.value)
    np.testing.assert_allclose(scored.value[scored.metric == "coverage_80"], direct.coverage)
    assert query("FROM runs").kind.tolist() == ["forecast", "backfill"]


def test_an_old_run_is_scored_again_only_when_its_actuals_are_revised(monkeypatch):
    from rome.evaluation import live_accuracy as earlier_runs

    tally_run, scored = earlier_runs.tally_run, []
    monkeypatch.setattr(earlier_runs, "tally_run", lambda *a: scored.append(1) or tally_run(*a))
    frame = sales()
    revised = frame.assign(sales=frame.sales + 500 * (frame.month == "2024-02-01"))
    first = run_flow(frame, origin="2023-12").run_id
    for seed, (data, count) in enumerate([(frame, 1), (frame, 1), (revised, 2)]):
        run = run_flow(data, seed=seed).run_id
        ((direct,),) = query(f"""
            SELECT avg(abs(forecast - actual)) FROM forecast_history
            JOIN actuals USING (level, series_id, period)
            WHERE run_id = '{first}' AND level = 'total'
        """).to_numpy()
        live = query(f"""
            FROM accuracy WHERE run_id = '{run}' AND source = 'live' AND level = 'total'
            AND metric = 'mae' AND steps = '1-3' AND method = 'guard-shrink'
        """)
        assert (live.value.item(), len(scored)) == (pytest.approx(direct), count)


def test_a_level_that_goes_wrong_live_is_flagged():
    frame = sales()
    run_flow(frame, origin="2024-11", backtest=3)
    frame.loc[frame.month == "2024-12-01", "sales"] *= 3
    run_flow(frame)
    assert set(query("FROM flags WHERE kind = 'live_accuracy'").level) == {
        "total",
        "region",
        "product",
        "region/product",
    }


@pytest.mark.parametrize("model", ["ets", "bank"])
def test_awkward_series(model):
    months = sales().month.unique()
    series = {
        "zero": [0] * 48,
        "constant": [7] * 48,
        "spike": [0] * 20 + [500] + [0] * 27,
        "young": [None] * 46 + [3, 4],
        "ended": [50, 60] * 10 + [None] * 28,
        "huge": 1e12 * (2 + np.sin(np.arange(48) ** 2)),
        "tiny": 1e-3 * (2 + np.cos(np.arange(48) ** 2)),
        "negative": -50 + 5 * np.sin(np.arange(48) ** 3),
        "holed": [10, 12] * 20 + [np.nan, None] + [10, 12] * 3,
        "sharp_rise": [100, 105, 98] * 15 + [101, 99, 1000],
    }
    rows = [
        (m, "R" + name[0], name, v)
        for name, values in series.items()
        for m, v in zip(months, values, strict=True)
        if v is not None
    ]
    run_flow(
        pd.DataFrame(rows, columns=["month", "region", "product", "sales"]),
        backtest=2,
        models=[model],
    )

    assert query(SUM_GAP).gap[0] < 1e-9
    means = (
        query("FROM forecasts WHERE level = 'region/product'").groupby("product").forecast.mean()
    )
    assert means["ended"] == 0
    assert query("FROM forecasts WHERE product = 'constant'").hi_95.max() == pytest.approx(
        7, abs=0.01
    )
    assert means[["zero", "spike", "constant"]].tolist() == pytest.approx([0, 0, 7], abs=1e-6)
    assert means[["tiny", "negative", "huge"]].tolist() == pytest.approx([2e-3, -50, 2e12], rel=0.3)
    flagged = set(query("SELECT product, kind FROM flags").itertuples(index=False, name=None))
    fallbacks = {name for name, kind in flagged if kind == "fallback"}
    assert fallbacks >= {"zero", "constant"} if model == "ets" else not fallbacks
    assert {
        ("young", "new"),
        ("ended", "ended"),
        ("holed", "unknown_value"),
        ("holed", "gap"),
        ("sharp_rise", "unusual_last_value"),
    } <= flagged
    assert "not_converged" not in {kind for _, kind in flagged}
    assert query("FROM actuals WHERE level = 'total' AND actual IS NULL").period.astype(
        str
    ).tolist() == [months[40]]


@pytest.mark.parametrize(
    ("freq", "periods", "season", "next_period"),
    [("D", 70, 7, "2025-01-01"), ("W-SUN", 120, 52, "2025-01-06"), ("Y", 9, 5, "2025-01-01")],
)
def test_other_frequencies(freq, periods, season, next_period):
    run_flow(
        sales(periods, end="2024-12-31", freq=freq, season=season),
        backtest=1,
        models=["ets", "bank"],
    )
    assert query("SELECT min(period)::VARCHAR AS first FROM forecasts")["first"][0] == next_period
    assert query(SUM_GAP).gap[0] < 1e-9


def test_the_shortest_history_and_a_single_series():
    run_flow(
        sales(2, regions=["North"], products=["Bikes"]), backtest=3, models=["ets", "arima", "bank"]
    )
    assert numbers().groupby("step").forecast.nunique().tolist() == [1, 1, 1]


def test_overrides():
    Path("plan.csv").write_text(
        "period;region;product;forecast\nJan 2025;;;2.000,5\nFeb 2025;North;Skis;0\nJan "
        "2020;South;;1\n"
    )
    run_flow(sales(), overrides="plan.csv", paths=10)

    published = numbers().set_index(["series_id", "step"])
    for node, value in [(("total", 1), 2000.5), (("region=North/product=Skis", 2), 0)]:
        assert published.loc[node, ["forecast", "lo_95", "hi_95"]].tolist() == pytest.approx(
            [value] * 3
        )
    assert query(SUM_GAP).gap[0] < 1e-9
    assert (published.forecast > published.base_forecast).xs(1, level="step").all(), (
        "all share the budget"
    )
    assert query("FROM flags").kind.tolist() == ["override"] * 2

    Path("plan.csv").write_text("month,region,sales\n2025-02,,100\n2025-02,North,300\n")
    with pytest.raises(InputError, match=r"lines 2 and 3: .* = 100; region=North in 2025-02 = 300"):
        run_flow(overrides="plan.csv")


def test_users_text_stays_text(monkeypatch):
    from mlflow import MlflowClient

    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    frame = sales(regions=("'; DROP TABLE runs; --", "$labels"), products=("a/b=c", "NA"))
    odd = "Größe %, &.."
    frame = frame.rename(columns={"region": "Level", "product": odd})
    run = run_flow(frame, hierarchy=f"Level * {odd}", backtest=1, workspace="it's 100% out")

    bottom = query(
        f"SELECT DISTINCT Level_key, \"{odd}\" FROM forecasts WHERE level LIKE '%/%'",
        run.workspace.root,
    )
    assert set(bottom.itertuples(index=False)) == set(frame[["Level", odd]].itertuples(index=False))
    logged = (
        MlflowClient(run.workspace.mlflow_uri)
        .get_run(run.summary().record.mlflow_run_id)
        .data.metrics
    )
    assert sum(name.startswith("rmse/") for name in logged) == 4
    assert (run.workspace.root / "mlflow.db").exists()


@pytest.mark.parametrize(("check", "change"), [("coherent", 1.0), ("finite", np.nan)])
def test_forecasts_that_fail_a_check_are_not_published(check, change, monkeypatch):
    run_flow(sales())
    before, reconcile = numbers(), Forecaster.reconcile

    def faulty(self, method):
        result = reconcile(self, method)
        result.forecasts[0, 0] += change if check == "coherent" else 0
        self.base.forecasts[0, 0] += change
        return result

    monkeypatch.setattr(Forecaster, "reconcile", faulty)
    with pytest.raises(RunError, match=f"failed the check `{check}`"):
        run_flow(seed=1)

    pd.testing.assert_frame_equal(numbers(), before)
    runs = query("FROM runs")
    assert runs.status.tolist() == ["succeeded", "failed"]
    assert check in runs.error[1]
    assert runs.origin[1].date() == date(2024, 12, 1)
