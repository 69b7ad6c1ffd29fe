"""The HTML report works offline in a browser, escapes labels, and can be rebuilt."""

import json
import re
import shutil
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from rome.report import series
from rome.report.series import _LIMITS
from rome.runs.delivery import rebuild_report
from tests.running import query, rome, run_flow, sales

HOSTILE = "</script><b>"


@pytest.fixture(scope="module")
def runs(prefect_server, tmp_path_factory):
    frame = sales(regions=(HOSTILE, "=1+1"), products=("Bikes", "Skis <!--")).rename(
        columns={"region": "<i>area"}
    )
    frame.loc[5, "sales"] = None
    frame.loc[30, "sales"] *= 50
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("report"))
        Path("plan.csv").write_text(f"period,product,change,note\n2025-02,Bikes,+5%,{HOSTILE}\n")
        options = {"hierarchy": "<i>area * product", "backtest": 1, "overrides": "plan.csv"}
        return [run_flow(frame, origin=origin, **options) for origin in ("2024-11", "2024-12")]


@contextmanager
def opened(report):
    """The report on a phone's screen. It must fit, request nothing and log no error."""
    chromium = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not chromium:
        pytest.skip("Chromium is not on PATH, so the report was not opened in a browser")
    from playwright.sync_api import sync_playwright

    url, requests, errors = report.as_uri(), [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium,
            args=["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"],
        )
        page = browser.new_page(viewport={"width": 380, "height": 800})
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", errors.append)
        page.goto(url)
        page.wait_for_selector("#series-chart .trace", state="attached")
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        browser.close()
    assert requests == [url]
    assert errors == []


def test_in_a_browser(runs):
    workspace = runs[1].workspace
    with opened(workspace.report(runs[1].run_id)) as page:
        assert page.locator("#changes").count() == 0

        page.fill("#search", "=1+1 bikes")

        assert page.inner_text("#series-name") == "=1+1 / Bikes"
        assert page.locator("#series-chart .scatterlayer .trace").count() >= 5
        drawn = page.evaluate(
            "document.getElementById('series-chart').data.find(t => t.name == 'Forecast').y"
        )
        stored = query(
            """FROM forecasts WHERE "<i>area" = '=1+1' AND product = 'Bikes' ORDER BY step""",
            workspace.root,
        )
        assert drawn == pytest.approx(stored.forecast.tolist(), rel=1e-4)
        shown = [row.split("\t") for row in page.locator("#series-figures tr").all_inner_texts()]
        names, figures, revisions = zip(*(row[:3] for row in shown), strict=True)
        assert names == ("baseline", "season", "reconciliation", "overrides", "Forecast")
        assert float(figures[-1].replace(",", "")) == pytest.approx(sum(drawn), abs=1)
        earlier = query(
            f"""FROM forecast_history WHERE run_id = '{runs[0].run_id}' AND step > 1
            AND "<i>area" = '=1+1' AND product = 'Bikes'""",
            workspace.root,
        )
        revision = stored.forecast[:2].sum() - earlier.forecast.sum()
        assert float(revisions[-1]) == pytest.approx(revision, abs=0.1)
        assert page.locator("#series-components .barlayer .trace").count() == 3
        page.click("#notes a[data-node]")
        assert page.inner_text("#series-notes").split() == ["2025-02,", "+5%", HOSTILE]
        assert page.locator("#numbers .note").all_text_contents() == ["", HOSTILE, ""]
        page.click("#attention h3:text-is('Abnormal history') ~ ul a[data-node]")
        assert page.inner_text("#series-name") == f"{HOSTILE} / Bikes"
        marked = page.evaluate(
            "document.getElementById('series-chart').data.find(t => t.name == 'Outlier').x"
        )
        assert marked == ["2023-07-01"]
        assert "a yearly season of" in page.inner_text("#models")
        page.click(f"#related a:text-is('{HOSTILE}')")
        assert page.inner_text("#series-name") == HOSTILE
        assert page.locator("b, i").count() == 0
        assert "<i>area" in page.text_content("#live-chart")


def test_any_runs_report_is_rebuilt_as_it_was(runs):
    workspace = runs[0].workspace
    rome("report", runs[0].run_id, "--workspace", workspace.root, "-o", "first.html")
    assert Path("first.html").read_bytes() == workspace.report(runs[0].run_id).read_bytes()


def test_a_report_says_what_it_leaves_out(runs, monkeypatch):
    monkeypatch.setattr(series, "_LIMITS", replace(_LIMITS, series_bytes=2500))
    page = rebuild_report(runs[1].workspace, None, Path("small.html")).read_text()
    charted = len(json.loads(re.search(r'id="data">(.*?)</script>', page)[1])["nodes"])
    assert 0 < charted < 9
    assert f"It leaves out the {9 - charted} smallest" in page
