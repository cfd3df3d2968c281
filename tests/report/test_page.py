"""The page and its figures on real stores, and the page in a real browser."""

import base64
import html
import io
import json
import re
import shutil
import subprocess
import tomllib
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import font_manager
from PIL import Image
from scipy.stats import rankdata
from selenium import webdriver
from selenium.webdriver.support.select import Select

import jaxlarva
from jaxlarva.design.resolve import resolve
from jaxlarva.launch.hardware import Hardware
from jaxlarva.launch.local import Pool
from jaxlarva.report import inputs, methods, style, tracks
from jaxlarva.report.figures import KINDS
from jaxlarva.store.create import prepare
from jaxlarva.store.format import Store

from helpers import SMALL, require, run_in_batches

GROWTH, MEDUSAE = "growth.mm_per_day.mean", "predators.medusa.per_m3"
SPEED = "swimming.mm_per_s_at_1mm"
RANGES = {
    GROWTH: {"min": 0.2, "max": 0.7},
    MEDUSAE: {"min": 0.02, "max": 1, "scale": "log"},
    SPEED: {"min": 1.499, "max": 1.5},
}
SCRIPT = "</script><script>alert(1)<"
with_a_browser = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(scope="module")
def make(tmp_path_factory):
    def make_store(**changes):
        path = tmp_path_factory.mktemp("page") / "s.zarr"
        run_in_batches(SMALL | changes, path, pool=pool)
        return path

    with Pool(Hardware("")) as pool:
        yield make_store


@pytest.fixture(scope="module")
def grid(make):
    return make(vary={GROWTH: [0.2, 0.3, 0.5, 0.7], MEDUSAE: [0.01, 0.03, 0.1, 0.3, 1, 3]})


@pytest.fixture
def no_rendering(monkeypatch):
    """Most of a page's time goes to turning its figures into files."""
    monkeypatch.setattr(style, "picture", lambda _, *named: style.Picture(*named, "", ""))


def text_of(store, tmp_path):
    """The page as a reader meets it, by the id of each paragraph, and whole."""
    jaxlarva.write_report(store, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    found = dict(re.findall(r'<p id="(\w+)">(.*?)</p>', page)) | {"all": page}
    return {name: html.unescape(text) for name, text in found.items()}


def methods_of(sweep, tmp_path):
    resolved = resolve(sweep)
    return methods.paragraph(prepare(tmp_path / "s", resolved.sweep, resolved.design), [], [])


def test_the_methods_hold_all_that_it_takes_to_redo_a_run(tmp_path):
    sweep = tomllib.loads("""
        scenario = "letcher1996"
        mode = "expected"
        replicates = 2
        seed = 1
        [set]
        days = 40
        "predators.fish.kill.law" = "poisson"
        temperature = { celsius = 14, reference_celsius = 10, metabolism_q10 = 2 }
        [design]
        kind = "sobol"
        samples = 64
        [vary]
        "prey.level" = { min = 0.2, max = 0.9 }
        "predators.fish.size_mm" = { mean = 45, sd = 5 }
        "starvation.threshold" = { min = 0.65, max = 0.85 }
        "temperature.celsius" = { min = 0.6, max = 1.1, relative = true }
    """)
    text, references = methods_of(sweep, tmp_path)
    for part in (
        "the built-in letcher1996",
        "predators.fish.size_mm (normal with mean 45 and SD 5 mm)",
        "prey.level (uniform from 0.2 to 0.9)",
        "temperature.celsius (uniform from 0.6 to 1.1 times the scenario's 14 °C)",
        'kill "poisson"',
        "In expected mode",
        "512 larvae",
        "64 samples",
        "2 replicates (768 runs in all; seed 1)",
    ):
        assert part in text
    assert any(each.startswith("Letcher, B.H.") for each in references)
    changes = re.search(r"with these changes: (.*?)\. Its laws", text)[1].replace("; ", "\n")
    again = resolve(sweep | {"set": tomllib.loads(changes)}).sweep
    assert again.groups[0].scenario.entries == resolve(sweep).sweep.groups[0].scenario.entries


def test_the_methods_give_the_data_and_never_a_stand_in(tmp_path):
    (tmp_path / "jellies.csv").write_text("size_mm,count\n60,1\n80,3\n")
    settings = {"predators.medusa.size_mm": {"file": str(tmp_path / "jellies.csv")}}
    text, _ = methods_of(SMALL | {"set": settings}, tmp_path)
    assert "jellies.csv: values from" in text and "mean 75 mm" in text
    assert "growth.mm_per_day, in mm d⁻¹, was normal (mean varied, SD 0.2, min 0, max 1)" in text
    assert f"{GROWTH} =" not in text and f"{MEDUSAE} =" not in text


def test_inputs_are_drawn_over_the_days_that_were_run(tmp_path):
    settings = {
        "predators.medusa.per_m3": {"days": [-100, 100], "values": [0, 2]},
        "predators.medusa.size_mm": {"values": [60, 80], "frequencies": [1, 3]},
    }
    resolved = resolve(SMALL | {"set": settings, "vary": {f"{MEDUSAE}.shift_days": [0, 10]}})
    found = inputs.inputs_of(prepare(tmp_path / "s", resolved.sweep, resolved.design))
    series, table = inputs.draw_inputs(sorted(found, key=lambda each: each.path)).axes
    days = np.arange(1, 21)
    for line, shift in zip(series.lines, (0, 10), strict=True):
        np.testing.assert_allclose(line.get_xydata().T, [days, 1 + (days - shift) / 100])
    assert series.get_ylabel().replace("\n", " ") == "Predator density, medusa (m⁻³)"
    assert [each.get_height() for each in table.patches] == [0.25, 0.75]


def test_the_findings_are_those_of_the_runs(grid, tmp_path, no_rendering):
    survival = jaxlarva.open_store(grid).survival.astype(float)
    said = text_of(grid, tmp_path)["findings"]
    assert f"Survival to day 20 averaged {100 * survival.mean():.2g}% over 144 simulated" in said
    assert "What matters most is predator density (medusa)" in said
    assert f"is {100 * survival.sel({MEDUSAE: 0.01}).mean():.2g}% where it is 0.01 m⁻³" in said
    assert f"In all, {100 * (survival == 0).mean():.2g}% of cohorts died out" in said
    assert "predator density (medusa) at 1 to 3 m⁻³" in said
    (tmp_path / "mine.html").write_text("precious")
    with pytest.raises(jaxlarva.InputError, match="left alone"):
        jaxlarva.write_report(grid, tmp_path / "mine.html")


def test_a_surface_from_python_is_on_the_parameters_own_axes(grid):
    figure = jaxlarva.figure(grid, "surface")
    axes, key = figure.axes
    assert (axes.get_xlim(), axes.get_ylim(), axes.get_yscale()) == ((0.2, 0.7), (0.01, 3), "log")
    assert axes.get_ylabel() == "Predator density, medusa (m⁻³)"
    assert {"0.01", "0.02", "0.05", "0.1"} < {each.get_text() for each in key.get_yticklabels()}
    linear = jaxlarva.figure(grid, "surface", scale="linear", error=True)
    assert len(linear.axes) == 4 and linear.axes[2].get_yticklabels()[0].get_text() == "0"
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(jaxlarva.InputError, match="not negative"):
        jaxlarva.figure(grid, "surface", "log_survival", scale="log")
    with pytest.raises(jaxlarva.InputError, match=r"alive\[10\]"):
        jaxlarva.figure(grid, "surface", "alive")


@pytest.mark.slow
def test_every_figure_can_be_drawn_from_python(make, tmp_path, no_rendering):
    settings = {
        "cohort.size": 100,
        "cohort.hatch_day": {"values": [1, 3, 30], "frequencies": [1, 2, 1]},
        "predators.medusa.per_m3": 0.02,
        "background": {"law": "constant"},
    }
    save = ["daily", "lengths", "death_lengths", "hatch_days", "growth_rates", "selection"]
    store = make(set=settings, save=save, vary={"background.per_day": [0.01, 0.05, 0.1]})
    for kind in set(KINDS) - set(tracks.FIGURES):
        axes = jaxlarva.figure(store, kind).axes[0]
        assert axes.has_data() and axes.get_xlabel()
    runs = jaxlarva.open_store(store).mean("replicate")
    drawn = [
        *jaxlarva.figure(store, "surface").axes[0].lines,
        *jaxlarva.figure(store, "selection").axes[0].lines,
    ]
    for line, name in zip(drawn, ("survival", "selection_index", "selection_noise"), strict=True):
        np.testing.assert_allclose(line.get_ydata(), runs[name], 1e-5)
    page, notes = text_of(store, tmp_path)["all"], Store.open(store).sweep.notes
    assert notes and all(page.index(note) < page.index("<h2>") for note in notes)
    assert "cohort.hatch_day.png" in page and "selection.png" in page


def test_recruitment_leads_and_its_laws_are_cited(tmp_path):
    text, references = methods_of({"scenario": "species/atlantic_cod"}, tmp_path)
    assert "100,000 eggs" in text and "Larvae recruited at 20 mm" in text
    assert "growth (Folkvord 2005" in text and "background (Pepin 1991" in text
    assert "Folkvord 2005. Can. J. Fish. Aquat. Sci. 62: 1037-1052." in references
    assert any(each.startswith("Ellertsen et al. 1988. (Complete") for each in references)


def test_the_laws_of_pacific_cod_and_of_mcgurk_have_whole_references(tmp_path):
    changes = {"background.law": "mcgurk", "mass": {"ug_at_1mm": 1, "exponent": 3}}
    references = " ".join(
        methods_of({"scenario": "species/pacific_cod", "set": changes}, tmp_path)[1]
    )
    assert "108: 382-392" in references and "34: 227-242" in references
    assert "Complete" not in references


@pytest.mark.slow
def test_a_store_with_recruits_opens_with_them_and_draws_each_stage(tmp_path, no_rendering):
    run_in_batches("warming", store := tmp_path / "warming.zarr")
    runs = jaxlarva.open_store(store, grid=False).mean(["point", "replicate"])
    said = text_of(store, tmp_path)["findings"]
    assert said.startswith(f"Recruitment by day 150 averaged {100 * runs.recruitment:.2g}%")
    panels = jaxlarva.figure(store, "survival").axes
    for axes, name in zip(panels, ("eggs", "alive", "recruited"), strict=True):
        days, numbers = axes.lines[0].get_data()
        np.testing.assert_allclose(numbers, runs[name].sel(day=days), 1e-4, 1e-20)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("design", "vary", "part"),
    [
        (
            {"kind": "sobol", "samples": 64, "correlation": [[GROWTH, MEDUSAE, 0.7]]},
            RANGES,
            "Shapley",
        ),
        (
            {"kind": "lhs", "samples": 200},
            RANGES | {"growth.timing": ["before_predation", "after_predation"]},
            "after_predation",
        ),
        (
            {"kind": "table", "file": "draws.csv"},
            {MEDUSAE: [0.05, 0.1]},
            "Over 60 draws of the fit",
        ),
        ({"kind": "morris", "samples": 8}, RANGES, "the mean size of its effect"),
        ({"kind": "one_at_a_time", "parameters": [GROWTH, SPEED]}, {}, "near the nominal values"),
        ({"kind": "sobol", "samples": 2}, RANGES, "Survival to day 20"),
        ({}, {MEDUSAE: [5, 10]}, "was 0% in all 12 simulated cohorts"),
        ({}, {}, "Survival to day 20"),
    ],
)
def test_the_page_holds_for_every_design(make, design, vary, part, tmp_path, no_rendering):
    draws = np.random.default_rng(0).normal([0.5, 1.5], 0.05, (60, 2))
    rows = [f"{number},{a},{b}" for number, (a, b) in enumerate(draws, 1)]
    (tmp_path / "draws.csv").write_text("\n".join([f"draw,{GROWTH},{SPEED}", *rows]))
    file = {"file": str(tmp_path / "draws.csv")} if "file" in design else {}
    page = text_of(make(design=design | file, vary=vary), tmp_path)
    assert part in page["all"] and "nan" not in page["findings"]
    for data in re.findall(r'id="drawn-data">(.*?)</script>', page["all"]):
        json.loads(data, parse_constant=pytest.fail)


def test_a_letter_that_the_font_lacks_is_borrowed_or_gets_one_note(monkeypatch):
    def titled(title):
        with style.drawing() as (figure, (axes,)):
            axes.set_title(title)
        return figure

    borrowed = titled("𝒜")  # Matplotlib ships other fonts, some of which have this letter.
    assert len(borrowed.axes[0].title.get_fontfamily()) == 2 and not borrowed.note
    own = [each for each in font_manager.fontManager.ttflist if "DejaVu" in each.name]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    lacking = titled("水母é")
    with pytest.warns(UserWarning, match="No installed font has 母水") as warned:
        lacking.savefig(io.BytesIO(), format="png")
    assert len(warned) == 1 and "No installed font" in style.picture(lacking, "x", "").caption


@pytest.fixture(scope="module")
def browser():
    require(shutil.which("chromium") and shutil.which("chromedriver"), "Chromium is not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "headless=new",
        "no-sandbox",
        "disable-dev-shm-usage",
        "disable-gpu",
        "host-resolver-rules=MAP * ~NOTFOUND",
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    service = webdriver.ChromeService(shutil.which("chromedriver"), log_output=subprocess.DEVNULL)
    with webdriver.Chrome(options, service) as chrome:
        chrome.execute_cdp_cmd("Page.setDownloadBehavior", {"behavior": "deny"})
        yield chrome


def saved(link):
    link.click()
    return link.get_attribute("href")


@with_a_browser
def test_the_page_works_in_a_browser_with_no_errors_and_no_network(make, browser, tmp_path):
    design = {"kind": "sobol", "samples": 64, "groups": {SCRIPT: [SPEED]}}
    page = tmp_path / "report.html"
    jaxlarva.write_report(
        make(design=design, vary=RANGES, description=f"</title>{SCRIPT} $x^$"), page
    )
    assert page.stat().st_size < 600_000
    browser.get_log("performance")
    browser.get(page.as_uri())

    def element(selector):
        return browser.find_element("css selector", selector)

    def picture(name):
        return browser.execute_script(f"return document.getElementById('{name}').toDataURL()")

    assert element("h1").text == f"</title>{SCRIPT} $x^$"
    assert SCRIPT in element(".indices").text and "Cowan et al. (1996)" in element("#methods").text
    assert element("#surface-log").is_selected() and element("#surface-error").is_selected()
    pictures = [picture("surface"), picture("effects")]
    for switch in ("surface-log", "surface-error", "effects-log"):
        element(f"#{switch}").click()
        pictures.append(picture(switch.partition("-")[0]))
    for control, choice in [("output", 2), ("up", 2), ("across", 2), ("across", 1)]:
        Select(element(f"#surface-{control}")).select_by_index(choice)
        pictures.append(picture("surface"))
    assert len({*pictures, picture("effects")}) == 10
    shown = [each.is_displayed() for each in browser.find_elements("css selector", ".indices")]
    assert shown == [False, False, True, False]

    for name in ("surface", "effects"):
        *_, svg = (saved(element(f"#{name}-{kind}")) for kind in ("png", "pdf", "svg"))
        drawn = ElementTree.fromstring(unquote(svg.partition(",")[2]))
        assert "Mean length of survivors (mm)" in drawn.itertext()
    links = browser.find_elements("css selector", "a[download]:not([download$=svg])")
    assert len(links) == 2 * len(browser.find_elements("css selector", "figure"))
    for link in links:
        start = base64.b64decode(link.get_attribute("href").partition(",")[2])[:4]
        assert start == {"png": b"\x89PNG", "pdf": b"%PDF"}[link.get_attribute("download")[-3:]]

    phone = {"width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})

    assert browser.get_log("browser") == []
    events = [json.loads(each["message"])["message"] for each in browser.get_log("performance")]
    asked = {
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    }
    assert {url for url in asked if not url.startswith(("data:", "chrome"))} == {page.as_uri()}


@with_a_browser
def test_the_pages_surface_has_the_colours_of_the_stores_means(
    make, browser, tmp_path, no_rendering
):
    store = make(vary={GROWTH: [0.3, 0.5, 0.7], MEDUSAE: [0.05, 0.2]})
    jaxlarva.write_report(store, tmp_path / "report.html")
    browser.get((tmp_path / "report.html").as_uri())
    means = jaxlarva.open_store(store).survival.mean("replicate").values
    surface = browser.execute_script("return data.outputs[0].pairs['0,1']")
    bands = np.searchsorted(surface["scales"][0]["levels"], means, "right")
    for across, expected in ((0, bands.T), (1, bands)):  # By rank, medusae come first.
        Select(browser.find_element("id", "surface-across")).select_by_index(across)
        png = saved(browser.find_element("id", "surface-png")).partition(",")[2]
        image = np.asarray(Image.open(io.BytesIO(base64.b64decode(png))).convert("L"))
        x, y = ((np.arange(n) + 0.5) / n for n in expected.shape)
        columns, rows = (0.1 + 0.8 * x) * image.shape[1], (0.85 - 0.75 * y) * image.shape[0]
        lightness = image[rows.astype(int), columns.astype(int)[:, None]]
        assert (rankdata(lightness) == rankdata(expected)).all()
