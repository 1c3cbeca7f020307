"""Each kind of report, opened from its file in headless Chromium with the network off."""

from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import marginflow
from marginflow.market.credit import YAMANAKA, simulate
from marginflow.report.credit_fit import fit_page
from marginflow.report.pages import PAGES
from marginflow.streams import stream
from tests.extras import need_module, need_program
from tests.stories import DAYS, flat_curve, scenario

pytestmark = pytest.mark.slow
NAMES = FIRST, SECOND, THIRD = "<script>alert(1)</script>", "=1+1", "<b>A &amp; %{y}</b><!--"
ASSET = "</script><img src=x onerror=alert(1)>"


def dominoes(**settings):
    """FIRST owes SECOND 100 unsecured, and SECOND owes THIRD 80. Each creditor has too little
    capital for its loss. THIRD also posts to SECOND on a swap."""
    unsecured = {"posts": "none", "close_out_days": 1}
    swap = {"type": "swap", "notional": 1000, "start": DAYS[0], "maturity": "2029-01-09"}
    change = {"table": "agreements", "where": {"agreement": FIRST}, "set": {"posts": "both"}}
    return scenario(
        {
            FIRST: (SECOND, FIRST, unsecured),
            SECOND: (THIRD, SECOND, unsecured),
            THIRD: (SECOND, THIRD, {"schedule": "any", "close_out_days": 1}),
        },
        {FIRST: [100], SECOND: [80]},
        days=7,
        parties={
            name: {"capital": 20, "rating": "A", "funding_spread": 0.01, "hazard_rate": 0.01}
            for name in NAMES
        },
        settings={"name": FIRST, "variants": [{"name": FIRST, "change": [change]}]} | settings,
        events=[(2, FIRST, "default")],
        curves=flat_curve(0.03),
        trades=[swap | {"trade": "T", "agreement": THIRD, "side": "pay", "rate": 0.02}],
        assets=[{"asset": ASSET, "cost": 0.001}],
        eligibility={"any": {"USD": 0, ASSET: 0}},
        holdings={name: {"USD": 200, ASSET: 30} for name in NAMES},
    )


def fitted(out):
    events = simulate(YAMANAKA["A"], 10, stream(0, 0, "test"))
    table = pd.DataFrame({"time": events.times, "type": np.array(["down", FIRST])[events.kinds]})
    page = fit_page(marginflow.fit_credit(table, horizon=10))
    (out / "report.html").write_text(page, encoding="utf-8")


KINDS = {
    "run": lambda out: marginflow.run(dominoes(), out),
    "xva": lambda out: marginflow.xva(dominoes(), out),
    "allocate": lambda out: marginflow.allocate(dominoes(), out),
    "compare": lambda out: marginflow.compare(dominoes(), out, paths=2, workers=1),
    "sweep": lambda out: marginflow.sweep(
        dominoes(), out, vary={"parties.capital": [20, 90], "parties.recovery": [0, 0.5]}, workers=1
    ),
    "reverse-stress": lambda out: marginflow.reverse_stress(
        dominoes().replace(events=None), out, factors={"rates.USD": 0.2}, party=THIRD, workers=1
    ),
    "rank-defaults": lambda out: marginflow.rank_defaults(
        dominoes().replace(events=None), out, workers=1
    ),
    "fit-credit": fitted,
}


@pytest.fixture(scope="module")
def browser():
    playwright = need_module("playwright.sync_api")
    program = need_program("chromium", "chromium-browser", "google-chrome")
    with (
        playwright.sync_playwright() as driver,
        driver.chromium.launch(executable_path=program) as it,
    ):
        yield it


@contextmanager
def opened(browser, folder):
    """The page, which must say nothing, ask nothing and fetch nothing while it is used."""
    address, trouble = (folder / "report.html").as_uri(), []
    with browser.new_context(offline=True, viewport={"width": 1000, "height": 900}) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.on("console", lambda said: said.type == "error" and trouble.append(said.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda it: it.url == address or trouble.append(it.url))
        page.goto(address)
        yield page
    assert trouble == []


def test_every_kind_of_report_is_tried():
    assert KINDS.keys() == {*PAGES, "fit-credit"}


@pytest.mark.parametrize("kind", KINDS)
def test_it_opens_its_controls_work_and_names_stay_text(browser, kind, tmp_path):
    KINDS[kind](tmp_path)
    with opened(browser, tmp_path) as page:
        charts = page.locator(".chart").all()
        assert charts or kind == "allocate"
        for chart in charts:
            chart.locator(".nsewdrag").first.hover(force=True)
            if chart.locator(".legendtoggle").count():
                chart.locator(".legendtoggle").first.click()
                hidden = "chart => chart.data.some(trace => trace.visible === 'legendonly')"
                page.wait_for_function(hidden, arg=chart.element_handle())
        for folded in page.locator("details:not([open])").element_handles():
            folded.query_selector("summary").click()
            assert folded.get_attribute("open") is not None
        for link in page.locator("a[href^='#']").all():
            link.click()
            assert page.locator(":target").count() == 1
        assert FIRST in page.inner_text("body")
        assert page.locator("img").count() == 0
        drawn = page.locator("svg text").all_text_contents()
        assert not [text for text in drawn if "&lt;" in text or text == "A & %{y}"]
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_reader_steps_through_the_days_and_follows_the_cascade(browser, tmp_path):
    KINDS["run"](tmp_path)
    with opened(browser, tmp_path) as page:

        def press(name):
            page.get_by_role("button", name=name, exact=True).click()
            return page.inner_text(".network output")

        def arrows(sort):
            return page.locator(f".map .{sort} > g:not([style*=none]) > title").all_text_contents()

        page.get_by_role("slider").fill("0")
        assert f"Unsecured claim, {FIRST} to {SECOND}: USD 100" in arrows("unsecured")
        assert (press("Day after"), press("Day before")) == ("9 Jan 2024", "8 Jan 2024")
        assert (press("Next default"), arrows("cascade")) == ("10 Jan 2024", [])
        assert press("Next default") == "12 Jan 2024"
        assert arrows("cascade") == [f"{FIRST} set off the default of {SECOND}"]
        assert f"{SECOND} defaults (capital used up), set off by {FIRST}." in page.inner_text(
            ".panel"
        )
        assert (press("Next default"), len(arrows("cascade"))) == ("16 Jan 2024", 2)

        page.get_by_label("Set off the default of").uncheck()
        assert not page.locator(".map .cascade").is_visible()
        page.locator(".map > g[transform] > path").first.hover(force=True)
        assert page.locator(".map .chosen").count() > 0
        press("Play")
        page.locator(".network output", has_text="17 Jan 2024").wait_for()

        assert set(NAMES) <= set(page.locator(".ytick text").all_text_contents())
        assert set(NAMES) == set(page.locator(".map > g[transform] > title").all_text_contents())
        assert ASSET in page.locator(".legendtext").all_text_contents()
