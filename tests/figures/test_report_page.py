"""The report page: what it says, and how it behaves in a browser."""

import os
import re
import shutil
from dataclasses import replace
from html import unescape

import pyarrow as pa
import pytest
from figure_tables import counts_table, report_data, sizes_table

from tmotif_cli import compare_motifs
from tmotif_cli.figures.report import ReportData, render_report
from tmotif_cli.figures.report_charts import giant_verdict, growth
from tmotif_cli.figures.report_motifs import reversal_pairs, triangles
from tmotif_cli.figures.tables import motif_rows
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import format_code, node_count

MARKUP = "</pre><script>document.title='x'</script>{{7*7}}"
LONG_NAME = "calls_" * 40 + ".csv"
BROWSER_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def without_shuffles(data: ReportData) -> ReportData:
    return replace(data, shuffles=0, seed=None, reference_sizes=None, comparison=None, per_motif=None)


def light(data: ReportData) -> ReportData:
    """Without the charts that take long to draw."""
    return replace(data, sizes=data.sizes[:0], comparison=None)


def section(page: str, name: str) -> str:
    return re.search(f'<section id="{name}">.*?</section>', page, re.DOTALL)[0]


def header(page: str) -> str:
    return words(page[page.index("<header>") : page.index("</header>")])


def words(html: str) -> str:
    return " ".join(unescape(re.sub(r"<svg.*?</svg>|<[^>]*>", " ", html, flags=re.DOTALL)).split())


@pytest.fixture(scope="module")
def data():
    return replace(report_data(counts_table()), files=["calls.csv", LONG_NAME])


@pytest.fixture(scope="module")
def page(data):
    return render_report(data)


def test_page_says_what_was_read_and_how_to_reproduce_it(page, data):
    read = words(section(page, "input"))
    assert all(text in read for text in ["Rows read 40,100", "Overlapping events dropped 95", "source: caller"])
    assert f"{data.command} tmotif 1.2.3, seed 7" in words(section(page, "reproduce"))


def test_page_has_every_figure(page):
    common = section(page, "common")
    assert re.findall(r"<h3>(.*?) <", common) == ["Data", "Reference, unbiased", "Reference, bias 32"]
    assert common.count("<figure") == 3 * 8
    assert section(page, "triangles").count("<figure") == 8
    assert [section(page, name).count("<img") for name in ("reversal", "sizes", "bias")] == [1, 4, 3]
    assert section(page, "all").count("<tr data-events") == 1 + 6 + 68


def test_page_refers_to_nothing_outside_itself(page):
    assert {link[0] if link[0] == "#" else link[:5] for link in re.findall(r'(?:src|href)="(.*?)"', page)} == {
        "#",
        "data:",
    }
    assert "url(" not in page


def test_same_data_gives_the_same_page(data):
    small = replace(data, sizes=data.sizes[:0], comparison=None)
    assert render_report(small) == render_report(small)


def test_user_text_stays_text():
    data = without_shuffles(report_data(counts_table(2, node_types=[MARKUP, "$x^$"], event_types=['"><i>'])))
    page = render_report(replace(data, files=[MARKUP], facts=[(MARKUP, MARKUP)], command=MARKUP, sizes=data.sizes[:0]))
    assert page.count("<script") == 1
    assert '"><i>' not in page
    assert all(MARKUP in words(section(page, name)) for name in ("input", "common", "all", "reproduce"))


def test_page_for_single_events_without_shuffles():
    data = without_shuffles(report_data(counts_table(1)))
    page = render_report(replace(data, sizes=data.sizes[:0]))
    assert "no motif with 3 events" in words(section(page, "common"))
    assert "No triangle" in section(page, "triangles")
    assert "--shuffles 19" in section(page, "bias")
    assert "seed" not in words(section(page, "reproduce")).split("tmotif 1.2.3")[1]


def test_the_share_of_adjacent_events_is_beside_the_references(data, page):
    def sizes(isolated):
        return pa.table({"measure": ["events"] * 2, "size": [1, 5], "subgraphs": [isolated, 2], "dt": [600.0] * 2})

    steps = growth(sizes(30), sizes(90))
    assert [(step.adjacent, step.reference_adjacent) for step in steps] == [(0.25, pytest.approx(0.1))]
    top = header(page)
    step = growth(data.sizes, data.reference_sizes)[1]
    assert f"{step.adjacent:.1%} of the events are adjacent" in top
    assert f"In one unbiased reference, {step.reference_adjacent:.1%} are" in top


def test_warnings_come_first():
    page = render_report(replace(light(report_data(counts_table(1))), warnings=["first", "second"]))
    assert "2 warnings about the input first second" in header(page)


def test_a_clean_run_has_no_warnings_and_shows_no_z(page):
    assert 'id="warnings"' not in page
    assert "Adjusted p, unbiased" in words(section(page, "all"))
    assert not re.search(r"\bz\b", words(section(page, "all")))


def test_steps_of_preparation_are_listed_if_they_did_something(page):
    data = light(report_data(counts_table(2)))
    tallies = data.tallies | {"filtered": 7, "split": 8, "merged": 9, "swapped": 10}
    read = words(section(render_report(replace(data, tallies=tallies)), "input"))
    assert all(text in read for text in ["filtered out 7", "targets 8", "earlier event 9", "Incoming 10 rows"])
    assert not re.search("filtered|split|merged|Incoming", section(page, "input"))


@pytest.mark.parametrize("model", ["permutation", "link-shift", "link-gaps"])
def test_only_the_time_shuffle_has_a_bias(model):
    data = light(report_data(counts_table(2)))
    reference = data.counts.drop_columns("count").append_column("count", [[5] * len(data.counts)])
    page = render_report(replace(data, model=model, per_motif=compare_motifs(data.counts, reference, per_motif=True)))
    assert "bias" not in words(page[page.index("<body>") :]).lower()
    assert f"Reference, {model}" in page
    shown = (
        "Most over-represented .* share ratio .* vs 16.7%" if model == "permutation" else "Furthest .* effect .* vs 5"
    )
    assert re.search(shown, words(section(page, "contrast")))


def test_control_characters_are_spelled_out():
    odd = "a\x1b[2J\u202e"
    data = light(report_data(counts_table(2, node_types=[odd], event_types=[odd])))
    page = render_report(replace(data, files=[odd], facts=[(odd, odd)], command=odd, warnings=[odd]))
    assert not {"\x1b", "\u202e"} & set(page)
    assert all(r"a\x1b[2J\u202e" in section(page, name) for name in ("input", "all", "reproduce"))


def test_page_for_no_events(data):
    empty = {name: table[:0] for name, table in vars(data).items() if isinstance(table, pa.Table)}
    page = render_report(replace(data, tallies=dict.fromkeys(data.tallies, 0), **empty))
    assert "There are no motifs." in section(page, "all")
    assert "<img" not in page


@pytest.mark.parametrize(
    "kind, groups", [(Kind(), [6, 2]), (Kind("directed-flow"), [2, 2]), (Kind(directed=False), [1])]
)
def test_triangles_are_all_the_triangles_of_the_kind(kind, groups):
    rows = motif_rows(counts_table(kind=kind))
    shelves = triangles(rows, [], kind)
    codes = [row.motif.code for row in rows if len({frozenset(event) for event in row.motif.code}) == 3]
    assert [len(shelf.cards) for shelf in shelves] == groups
    assert {card.motif.code for shelf in shelves for card in shelf.cards} == {
        code for code in codes if node_count(code) == 3
    }


def test_each_reversal_pair_comes_once_with_the_most_uneven_first():
    table = pa.table(
        {
            "motif": ["AB-AB", "AB-BC", "AB-CA", "AB-CA-BC", "AB-BC-CA"],
            "count": [99, 10, 12, 0, 30],
            "reference_mean": [99.0, 12.0, 10.0, 30.0, 0.0],
        }
    )
    pairs = reversal_pairs(motif_rows(table), Kind())
    assert [(format_code(p.motif.code), format_code(p.backwards.code), p.more, p.fewer) for p in pairs] == [
        ("AB-BC-CA", "AB-CA-BC", 30, 0),
        ("AB-CA", "AB-BC", 12, 10),
    ]


@pytest.mark.parametrize(
    "largest, verdict",
    [
        (
            (20, 40, 200),
            "No giant component",
        ),
        ((20, 5000, 9000), "starts to form between Δt = 10 min and 20 min"),
        ((5000, 6000, 9000), "already at Δt = 10 min"),
    ],
)
def test_verdict_says_where_a_giant_component_starts(largest, verdict):
    assert verdict in giant_verdict(growth(sizes_table(dict(zip((600.0, 1200.0, 2400.0), largest))), None))


@pytest.fixture(scope="module")
def browser(page, tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, chromedriver = shutil.which("chromium"), shutil.which("chromedriver")
    if not chromium or not chromedriver:
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in BROWSER_FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    path = tmp_path_factory.mktemp("report") / "report.html"
    path.write_text(page, encoding="utf-8")
    with webdriver.Chrome(options, webdriver.ChromeService(executable_path=chromedriver)) as driver:
        driver.get(path.as_uri())
        yield driver


def column(browser, index: int) -> list[str]:
    """The text of a column's visible cells."""
    rows = "[...document.querySelectorAll('#motifs tbody tr')].filter(row => row.offsetParent)"
    cell = "(row.cells[arguments[0]].querySelector('span') || row.cells[arguments[0]]).textContent"
    return browser.execute_script(f"return {rows}.map(row => {cell})", index)


def sort_by(browser, heading: str) -> None:
    browser.find_element("xpath", f"//table[@id='motifs']//button[text()='{heading}']").click()


@pytest.mark.parametrize("width", [1280, 360])
def test_page_fits_the_window_and_its_table_sorts(browser, data, width):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.refresh()
    root = "document.documentElement"
    content, window = browser.execute_script(f"return [{root}.scrollWidth, {root}.clientWidth]")
    assert content <= window <= width
    assert browser.execute_script("return [...document.images].map(i => i.naturalWidth > 0)") == [True] * 8

    counts = sorted(data.counts["count"].to_pylist())
    sort_by(browser, "Count")
    assert column(browser, 3) == [f"{count:,}" for count in reversed(counts)]
    sort_by(browser, "Count")
    assert column(browser, 3) == [f"{count:,}" for count in counts]
    sort_by(browser, "Motif")
    assert column(browser, 0) == sorted(data.counts["motif"].to_pylist())


def test_undefined_values_sort_last_in_both_directions(browser):
    browser.refresh()
    for _ in range(2):
        sort_by(browser, "Ratio, unbiased")
        undefined = [text == "–" for text in column(browser, 7)]
        assert any(undefined)
        assert undefined == sorted(undefined)


def test_table_can_show_one_size(browser):
    browser.refresh()
    browser.find_element("css selector", "#events option[value='2']").click()
    assert column(browser, 1) == ["2"] * 6
