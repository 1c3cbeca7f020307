import html
import json
import os
import re
import shutil
import subprocess
from types import SimpleNamespace
from urllib.parse import unquote

import pytest
from plotly.offline import get_plotlyjs

from marginflow.report import render_report

NAMES = ("<b>Dealer</b>", "</script><script>alert(1)</script>", "A &amp; %{y} <!--")
ALWAYS = ["Findings", "Inputs and method"]


def without_scripts(page):
    return re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)


def headings(page):
    return re.findall(r"<h2>(.*?)</h2>", without_scripts(page))


def test_the_page_needs_no_other_file(stress):
    page = render_report(stress)
    assert page.count(get_plotlyjs()) == 1
    assert not re.findall(r'(?:src|href)="(?!#|data:)', page.replace(get_plotlyjs(), ""))
    assert len(headings(page)) == 9


def test_every_chart_says_what_it_measures(stress):
    found = re.findall(r'<script type="application/json">(.*?)</script>', render_report(stress))
    layouts = [data["layout"] for data in map(json.loads, found) if "layout" in data]
    assert len(layouts) > 5
    for layout in layouts:
        for axis in layout["xaxis"], layout["yaxis"]:
            assert axis.get("type") == "date" or re.search("USD|%|Events", axis["title"]["text"])


@pytest.mark.parametrize(
    ("changes", "between"),
    [
        ({"worth": [0]}, []),
        ({"worth": [0], "settings": {"days": 0, "paths": 3}}, []),
        ({"posts": ("none", "none")}, ["The network"]),
        (
            {"worth": [1e6], "settings": {"days": 0}},
            ["The network", "One-way CSAs", "Collateral and its re-use"],
        ),
        (
            {"settings": {"detail_paths": 0, "paths": 2}},
            ["Funding", "Margin calls and liquidity", "Collateral and its re-use"],
        ),
    ],
)
def test_sections_with_nothing_to_show_are_left_out(hedged, changes, between):
    page = render_report(hedged(**changes))
    assert headings(page) == [ALWAYS[0], *between, ALWAYS[1]]
    assert not re.findall(r"\b(?:nan|inf|NaT)\b", without_scripts(page))


def test_every_warning_is_on_the_page(hedged):
    results, warnings = hedged(), [f"Mind <row> {n}." for n in range(8)]
    manifest = {**results.manifest, "warnings": warnings}
    kept = {name: getattr(results, name) for name in ("folder", "tables", "table", "network")}
    page = render_report(SimpleNamespace(manifest=manifest, **kept))
    assert all(html.escape(warning) in page for warning in warnings)


PROBE = """<script>
const errors = [];
window.onerror = window.alert = console.error = (message) => errors.push(String(message));
window.onload = () => setTimeout(() => {
  const texts = (selector) => [...document.querySelectorAll(selector)].map((e) => e.textContent);
  const slider = document.querySelector("input[type=range]");
  const days = [2, 4].map((day) => {
    slider.value = day;
    slider.dispatchEvent(new Event("input"));
    return texts(".network output, .network g:not([style*=none]) > title");
  });
  const seen = {errors, days, legends: texts(".legendtext"), title: texts("h1")};
  document.documentElement.textContent = encodeURIComponent(JSON.stringify(seen));
}, 1000);
</script>"""


@pytest.fixture(scope="module")
def in_a_browser(hedged, tmp_path_factory):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("there is no Chromium to open the report in")
    dealer, _, hedge = NAMES
    results = hedged(
        names=NAMES,
        settings={"name": NAMES[1]},
        assets=[{"asset": name} for name in NAMES],
        eligibility=[{"schedule": "Any", "asset": name} for name in NAMES],
        holdings=[
            {"party": dealer, "asset": NAMES[0], "quantity": 3e6},
            {"party": dealer, "asset": NAMES[1], "quantity": 3e6},
            {"party": hedge, "asset": NAMES[2], "quantity": 9e6},
        ],
        schedule="Any",
    )
    folder = tmp_path_factory.mktemp("browser")
    file = folder / "report.html"
    file.write_text(render_report(results).replace("<head>", f"<head>{PROBE}", 1), encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--dump-dom"]
    flags += [f"--user-data-dir={folder / 'profile'}", "--virtual-time-budget=5000"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += ["--no-sandbox"]
    command = [browser, *flags, file.as_uri()]
    output = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True)
    return json.loads(unquote(re.search(r">(%7B.*?)<", output.stdout)[1]))


def test_names_stay_text_in_the_page_and_its_charts(in_a_browser):
    assert in_a_browser["errors"] == []
    assert in_a_browser["title"] == [NAMES[1]]
    assert set(NAMES) <= set(in_a_browser["legends"])


def test_the_slider_steps_through_the_days(in_a_browser):
    dealer, agency, hedge = NAMES
    owed, owing = (set(day) - set(NAMES) for day in in_a_browser["days"])
    assert owed == {
        "10 Jan 2024",
        f"Collateral posted, {dealer} to {hedge}: USD 4.2m",
        f"Unsecured claim, {agency} to {dealer}: USD 4.2m",
    }
    assert owing == {
        "12 Jan 2024",
        f"Collateral posted, {hedge} to {dealer}: USD 3m",
        f"Collateral posted, {dealer} to {agency}: USD 3m",
    }
