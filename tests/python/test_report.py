"""The report in headless Chromium, offline. RIFTSCAN names the binary."""

import csv
import random
import shutil
import statistics
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect, sync_playwright

SAMPLE = Path(__file__).parents[2] / "data" / "sample.csv"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
ODD_NAMES = [
    "</script><script>document.title='broken'</script>",
    "<!--<script>",
    '<img src=x onerror="document.title=1">',
    "a,b & 'c'",
    "__proto__",
    "{data} 日本語 \u202eleft",
    "long" * 80,
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium:
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a result's page. The test fails on any script error, and on any request for another file."""
    faults, contexts = [], []

    def open_page(folder, width=1280, **options):
        address = (folder / "report.html").as_uri()
        contexts.append(browser.new_context(offline=True, viewport={"width": width, "height": 800}, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
        page.on("request", lambda request: faults.append(request.url) if request.url != address else None)
        page.goto(address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture(scope="module")
def scan(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan") / "out"
    command("scan", SAMPLE, "-o", folder, "--report")
    return folder


def rows(folder, table):
    return pq.read_table(folder / table).to_pylist()


def names(page):
    return page.locator("#ranking .name").all_text_contents()


def test_the_table_ranks_sorts_pages_and_searches(visit, scan):
    page, summary = visit(scan), rows(scan, "summary")
    ranked = [row["series"] for row in sorted(summary, key=lambda row: -row["p_recent"])]
    first_page = names(page)
    page.locator("#ranking").get_by_role("button", name="Next").click()
    assert first_page + names(page) == ranked
    page.get_by_role("button", name="Volatility now").click()
    assert names(page)[0] == max(summary, key=lambda row: row["volatility"])["series"]
    page.get_by_role("button", name="Volatility now").click()
    assert names(page)[0] == min(summary, key=lambda row: row["volatility"])["series"]
    page.get_by_role("searchbox").fill("S0013")
    assert names(page) == page.locator(".heatmap .labels bdi").all_text_contents() == ["s0013"]
    page.get_by_role("searchbox").fill("nobody")
    expect(page.locator("#ranking")).to_contain_text("Nothing matches")


def test_the_keyboard_reaches_a_series_and_reads_its_values(visit, scan):
    page = visit(scan, timezone_id="America/Los_Angeles")
    page.get_by_role("searchbox").fill("s0007")
    while page.evaluate("document.activeElement.className") != "name":
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#series-title")).to_have_text("What happened to s0007?")
    page.get_by_role("group", name="Values and segments").focus()
    page.keyboard.press("End")
    page.keyboard.press("ArrowLeft")
    step = [row for row in rows(scan, "filtered") if row["series"] == "s0007"][-2]
    readings = page.locator("#series .u-value")
    expect(readings.first).to_have_text(str(step["time"]))
    assert float(readings.nth(1).inner_text().replace("\N{MINUS SIGN}", "-")) == pytest.approx(step["value"], rel=0.01)
    assert f"{step['p_recent']:.1%}" in readings.all_inner_texts()


def test_hovering_reads_the_charts_and_the_heat_map_opens_a_series(visit, scan):
    page = visit(scan)
    time, last = page.locator("#series .u-value").first, str(rows(scan, "summary")[0]["last_time"])
    expect(time).to_have_text(last)
    page.locator("#series .u-over").first.hover()
    expect(time).not_to_have_text(last)
    second = names(page)[1]
    page.locator(".heatmap .cells").click(position={"x": 300, "y": 21})
    expect(page.locator("#market [role=status]")).to_contain_text(second)
    expect(page.locator("#series-title")).to_contain_text(second)


def test_canvases_follow_the_colour_scheme(visit, scan):
    page = visit(scan, color_scheme="light")
    pictures = "[...document.querySelectorAll('canvas')].map(canvas => canvas.toDataURL())"
    page.wait_for_function("() => document.querySelector('.uplot').clientWidth > 300")
    light = page.evaluate(pictures)
    page.emulate_media(color_scheme="dark")
    page.wait_for_function(f"light => {pictures}.every((dark, place) => dark !== light[place])", arg=light)


def test_names_stay_text(visit, command, tmp_path):
    draw = random.Random(1)
    with open(tmp_path / "<b>in.csv", "w", newline="", encoding="utf-8") as file:
        lines = ([time, *(draw.gauss(0, 1) for _ in ODD_NAMES), 1] for time in range(300))
        csv.writer(file).writerows([["time", *ODD_NAMES, "<i>flat"], *lines])
    command("scan", tmp_path / "<b>in.csv", "-o", tmp_path / "out")
    command("report", tmp_path / "out", "--top", 0, "--show", ODD_NAMES[3])
    page = visit(tmp_path / "out", width=360)
    expect(page.locator("#series-title")).to_contain_text(ODD_NAMES[3])
    assert sorted(names(page)) == sorted([*ODD_NAMES, "<i>flat"])
    for place, name in enumerate(names(page)):
        page.locator("#ranking .name").nth(place).click()
        assert page.locator("#series-title bdi").text_content() == name
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("#skipped")).to_contain_text("every observation is the same")
    assert page.locator("img, b").count() == 0
    assert page.title().startswith("Changepoints")


FEW = "--columns s0000,s0001,s0002"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (f"scan {FEW}", "Segments, newest first"),
        (f"scan {FEW} --tables summary", "Chance of a recent change"),
        (f"scan {FEW} --tables changes", "Was it the whole market?"),
        (f"scan {FEW} --tables segments", "Segment mean"),
        (f"scan {FEW} --tables filtered", "As it happened"),
        (f"scan {FEW} --tables smoothed", "With hindsight"),
        (f"scan {FEW} --model covariance", "Correlations in each segment"),
        (f"scan {FEW} --model var", "Intercepts"),
        (f"scan {FEW} --model trend", "Slope"),
        ("scan --columns s0000 --model regression --with s0001", "Beta on s0001"),
        (f"scan {FEW} --model poisson", "3 series were skipped"),
        (f"segment {FEW}", "Last 120 steps"),
        (f"segment {FEW} --brief", "Changes over time"),
        (f"test {FEW}", "Log Bayes factor"),
        (f"test {FEW}", "If the series changed"),
        (f"test {FEW} --method cusum", "p-value"),
        (f"regimes {FEW} --states 2", "Next step in 1"),
        (f"backtest {FEW}", "Posterior's lead in Sharpe"),
        (f"backtest {FEW} --brief --resamples 0", "Worst drawdown"),
    ],
)
def test_every_result_draws_and_fits_a_phone(visit, command, tmp_path, arguments, expected):
    verb, *flags = arguments.split()
    command(verb, SAMPLE, *flags, "-o", tmp_path / "out", "--report")
    page = visit(tmp_path / "out", width=360)
    expect(page.get_by_text(expected).first).to_be_visible()
    for button in page.locator("[aria-pressed]").all():
        button.click()
    text = page.locator("body").inner_text()
    assert not [word for word in ("NaN", "undefined", "null", "Infinity", "[object") if word in text]
    page.wait_for_function("() => document.documentElement.scrollWidth === 360")


@pytest.mark.parametrize("arguments", ["segment", "test --method cusum", "regimes --states 2"])
def test_a_classical_method_shows_the_values(visit, command, tmp_path, arguments):
    command(*arguments.split(), SAMPLE, "--columns", "s0004", "-o", tmp_path / "out", "--report")
    shown = visit(tmp_path / "out").locator("#series .u-series", has_text="Value").locator(".u-value").inner_text()
    last = pyarrow.csv.read_csv(SAMPLE)["s0004"][-1].as_py()
    assert float(shown.replace("\N{MINUS SIGN}", "-")) == pytest.approx(last, rel=0.01)


def test_a_joint_segment_shows_its_correlations(visit, command, tmp_path):
    draw = random.Random(4)
    first = [draw.gauss(0, 1) for _ in range(300)]
    second = [50 * (draw.gauss(0, 1) - value) for value in first]
    pq.write_table(pyarrow.table({"a": first, "b": second}), tmp_path / "in.parquet")
    command("segment", tmp_path / "in.parquet", "--joint", "-o", tmp_path / "out", "--report")
    expected = f"{statistics.correlation(first, second):.2f}".replace("-", "\N{MINUS SIGN}")
    expect(visit(tmp_path / "out").locator(".matrices td")).to_have_text(["1.00", expected, expected, "1.00"])


def test_a_series_that_ended_has_not_just_changed(visit, command, tmp_path):
    draw = random.Random(5)
    jumpy = [draw.gauss(0, 1 if time < 390 else 10) for time in range(400)]
    table = pyarrow.table({"living": jumpy, "late": [*jumpy[3:], *[None] * 3], "gone": [*jumpy[100:], *[None] * 100]})
    pq.write_table(table, tmp_path / "in.parquet")
    command("scan", tmp_path / "in.parquet", "-o", tmp_path / "out", "--report")
    page = visit(tmp_path / "out")
    assert min(row["p_recent"] for row in rows(tmp_path / "out", "summary")) > 0.5
    expect(page.locator("#ranking tr", has_text="ended").locator(".name")).to_have_text(["gone"])
    expect(page.locator("#figures div", has_text="just changed").locator("dd")).to_have_text("2")


def test_a_phone_shows_the_years(visit, scan):
    expect(visit(scan, width=360).locator(".heatmap .ticks span")).to_have_text(["2017", "2018", "2019"])


def test_the_backtest_shows_its_tables(visit, command, tmp_path):
    command("backtest", SAMPLE, *FEW.split(), "--cost-bps", 5, "-o", tmp_path / "out", "--report")
    page = visit(tmp_path / "out")
    page.locator("#portfolio").get_by_role("button", name="Volatility targeted").click()
    growth = 1.0
    for row in rows(tmp_path / "out", "portfolio"):
        growth *= 1 + row["posterior_targeted"]
    expect(page.locator("#portfolio .u-value").nth(1)).to_have_text(f"{growth:#.3g}")
    held = [row for row in rows(tmp_path / "out", "performance") if row["series"] is None]
    drawdown = next(row["drawdown"] for row in held if row["strategy"] == "hold_targeted")
    expect(page.locator("#portfolio .grid tr", has_text="Hold")).to_contain_text(f"{drawdown:.1%}")


def test_a_phone_shows_the_backtests_intervals(visit, command, tmp_path):
    command("backtest", SAMPLE, *FEW.split(), "-o", tmp_path / "out", "--report")
    table = visit(tmp_path / "out", width=360).locator("#portfolio .scroll")
    expect(table.get_by_text("95% interval")).to_be_visible()
    assert table.evaluate("node => node.scrollWidth <= node.clientWidth")


def test_one_wild_value_gives_no_mean_or_volatility_yet(visit, command, tmp_path):
    draw = random.Random(4)
    lines = [f"{time},{draw.gauss(0, 1)},{draw.gauss(0, 1) if time < 299 else -40}\n" for time in range(300)]
    (tmp_path / "in.csv").write_text("time,calm,fallen\n" + "".join(lines))
    command("scan", tmp_path / "in.csv", "-o", tmp_path / "out", "--report")
    page = visit(tmp_path / "out")
    expect(page.locator("#subtitle")).to_contain_text("model robust")
    row = page.locator("#ranking tr", has_text="just begun")
    expect(row).to_contain_text("fallen")
    expect(row.get_by_text("\N{EN DASH}", exact=True)).to_have_count(3)


def test_an_update_shows_its_new_alerts(visit, command, tmp_path):
    draw = random.Random(2)
    lines = [f"{time},{draw.gauss(0, 1)},{draw.gauss(0, 1 if time < 385 else 10)}\n" for time in range(400)]
    for name, steps in [("old.csv", 370), ("new.csv", 400)]:
        (tmp_path / name).write_text("time,calm,jumpy\n" + "".join(lines[:steps]))
    command("scan", tmp_path / "old.csv", "-o", tmp_path / "out")
    command("update", tmp_path / "out", tmp_path / "new.csv", "--report")
    page = visit(tmp_path / "out")
    expect(page.locator("#alerts .name")).to_have_text(["jumpy"])
    expect(page.locator("#ranking tr", has_text="new alert")).to_contain_text("jumpy")


@pytest.mark.parametrize(("verb", "origin", "scale"), [("scan", 17 * 10**17, 1), ("backtest", 0, 1e-12)])
def test_axes_too_fine_for_a_float_still_draw(visit, command, tmp_path, verb, origin, scale):
    draw = random.Random(3)
    lines = (f"{origin + step},{draw.gauss(0, scale)}\n" for step in range(400))
    (tmp_path / "in.csv").write_text("time,a\n" + "".join(lines))
    command(verb, tmp_path / "in.csv", "-o", tmp_path / "out", "--report")
    visit(tmp_path / "out").wait_for_function("() => document.querySelector('#series .uplot').clientWidth > 300")
