"""The pages, in a real browser with no network."""

import json
from dataclasses import replace

import numpy as np
import pytest
from browser import chromium, complaints, show
from golden_files import kind
from scipy import signal
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select
from study_specs import SMALL, spec
from tuned_cases import AUDIO, CONTROLLERS, EQUALISER
from tuned_promises import build_tuned

from fixpole import build_filter
from fixpole.report.build_page import build_report
from fixpole.report.study_page import study_report
from fixpole.study.sweep import run_studies

MARKUP = "</script></title><!--<img src=x onerror=\"window.injected=1\"><b id='injected'>{{ 7*7 }}&amp;"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def studies():
    notch = spec({"response": "notch", "center": 20, "bandwidth": 5}, "hum", structure="direct", form="df1")
    first, second = run_studies([spec(SMALL), notch], (8, 10, 16))
    design = replace(second.goal.design, summary=MARKUP, notes=(MARKUP,))
    return [first, replace(second, name=MARKUP, goal=replace(second.goal, design=design))]


@pytest.fixture(scope="module")
def study_page(studies, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "study.html"
    path.write_text(study_report(studies), encoding="utf-8")
    return path


def traces(browser, selector):
    script = "return JSON.stringify(document.querySelector(arguments[0]).data)"
    return json.loads(browser.execute_script(script, selector))


def drawn(browser, selector):
    return browser.find_element(By.CSS_SELECTOR, f"{selector} .scatterlayer").get_attribute("innerHTML")


def assert_clean(browser):
    assert complaints(browser) == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.execute_script("return window.injected") is None
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_the_control_moves_the_poles_and_redraws_the_responses(browser, study_page, studies):
    show(browser, study_page)
    slider = browser.find_element(By.CSS_SELECTOR, "input.bits")
    slider.send_keys(Keys.END)
    before = drawn(browser, ".card"), drawn(browser, ".whole")
    slider.send_keys(Keys.HOME)
    assert browser.find_element(By.TAG_NAME, "output").text == "8 bits"
    assert drawn(browser, ".card") != before[0] and drawn(browser, ".whole") != before[1]

    ((factor,),) = studies[0].series[0].at(8)[0].transfer
    curve = next(trace for trace in traces(browser, ".whole") if trace.get("name") == "direct")
    expected = np.abs(signal.freqz(factor.b, factor.a, curve["x"], fs=2000)[1])
    assert 10 ** (np.array(curve["y"]) / 20) == pytest.approx(expected, abs=1e-9)
    poles = traces(browser, ".card .plot")[-1]
    assert np.array(poles["x"]) + 1j * np.array(poles["y"]) == pytest.approx(np.roots(factor.a))

    rounded = drawn(browser, ".whole")
    browser.find_element(By.CSS_SELECTOR, ".use-searched").click()
    assert drawn(browser, ".whole") != rounded

    plane = browser.find_element(By.CSS_SELECTOR, ".card:nth-child(2) .plot")
    ActionChains(browser).click_and_hold(plane).move_by_offset(20, -20).move_by_offset(
        20, -20
    ).release().perform()
    width = """const {xaxis: {range}, images} = arguments[0].layout;
        return [range[1] - range[0], images[0].sizex]"""
    shown, lattice = browser.execute_script(width, plane)
    assert shown == pytest.approx(lattice) and shown < 1
    assert_clean(browser)

    # The script works out the lattices for itself, so every rounded pole must lie on its own.
    gaps = browser.execute_script("""
        return DATA[0].series.filter((s) => s.grid in LATTICES).flatMap((s) => s.results.flatMap((result) =>
          result.poles.filter(([, y]) => y > 0).map(([x, y]) => {
            const reach = 2 ** (3 - result.bits);
            const around = (middle) => [middle - reach, middle + reach];
            const dots = representablePoles(s.grid, result.bits, around(x), around(y));
            return [s.grid, dots.reduce((least, dot) => Math.min(least, distance(dot, [x, y])), 1)];
          })))""")
    assert {kind for kind, _ in gaps} == {"polynomial", "floating", "coupled"}
    assert max(gap for _, gap in gaps) < 1e-11


def test_text_stays_text_on_a_narrow_screen(browser, study_page):
    show(browser, study_page, width=380)
    Select(browser.find_element(By.ID, "filter")).select_by_index(1)
    article = browser.find_element(By.CSS_SELECTOR, "article:not([hidden])")
    assert article.text.count(MARKUP) == 3
    assert article.find_elements(By.CSS_SELECTOR, ".detail .js-line")
    assert_clean(browser)


def test_the_build_page_shows_the_evidence(browser, tmp_path):
    pinned = {"structure": "cascade", "form": "df1", "coefficient_bits": 16, "state_bits": 16}
    good = build_filter(spec(SMALL, snr_db=60, **pinned))
    failed = replace(good.promises[1], kept=False, detail=MARKUP)
    bad = replace(good, meets_spec=False, summary=MARKUP, form=MARKUP, promises=(failed,))
    (tmp_path / "build.html").write_text(build_report([good, bad]), encoding="utf-8")
    show(browser, tmp_path / "build.html", width=380)
    first, second = browser.find_elements(By.TAG_NAME, "article")
    assert all(evidence.detail in first.text for evidence in good.promises[:4])
    assert "It meets its spec" in first.text and "does NOT meet" in second.text
    assert second.text.count(MARKUP) == 3
    assert len(first.find_elements(By.CSS_SELECTOR, ".diagram .delay")) >= 6
    curve = traces(browser, ".whole")[-1]
    responses = [signal.freqz(f.b, f.a, curve["x"], fs=2000)[1] for f in good.transfer[0]]
    assert 10 ** (np.array(curve["y"]) / 20) == pytest.approx(np.abs(np.prod(responses, axis=0)), abs=1e-9)
    assert_clean(browser)


def test_a_change_of_rate_shows_each_stage_and_the_aliases(browser, tmp_path):
    manifest = kind("oversampled")
    (tmp_path / "page.html").write_text(build_report([manifest, kind("doubled")]), encoding="utf-8")
    show(browser, tmp_path / "page.html")
    curves = {trace.get("name"): trace for trace in traces(browser, ".whole")}
    first = manifest.stages[0]
    hertz, drawn_db = (np.array(curves["stage 1"][key]) for key in "xy")
    expected = signal.freqz(first.transfer[0][0].b, worN=hertz[hertz < 2000], fs=64000)[1]
    np.testing.assert_allclose(drawn_db[hertz < 2000], 20 * np.log10(np.abs(expected)), atol=0.01)
    assert {f"stage {k + 1}" for k in range(len(manifest.stages))} | {"all"} <= set(curves)
    aliases = next(trace for trace in traces(browser, ".plane") if trace["name"] == "worst alias")
    worst_db = max(y for x, y in zip(aliases["x"], aliases["y"], strict=True) if x < 199)
    assert -66 < worst_db <= -60
    assert_clean(browser)


def test_a_slider_draws_the_response_that_the_setter_gives(browser, tmp_path):
    built, page = build_tuned(AUDIO | {"parts": EQUALISER}), tmp_path / "tuned.html"
    loop = build_tuned(CONTROLLERS["tuned_pid"] | {"output_max": 9000})
    page.write_text(build_report([built.manifest, loop.manifest]), encoding="utf-8")
    show(browser, page)
    settings = {each.name: each.start for each in built.graph.settings}
    for slider, each in zip(
        browser.find_elements(By.CSS_SELECTOR, "#filter1 .sliders input"), built.graph.settings, strict=True
    ):
        slider.send_keys(Keys.END)
        settings[each.name] = each.high
    for own, values, place in (
        (built, settings, 1),
        (loop, {s.name: s.start for s in loop.graph.settings}, 2),
    ):
        curve = traces(browser, f"#filter{place} .family")[-1]
        ideal = own.ideal(values, 2 * np.pi * np.array(curve["x"]) / own.keys["sample_rate"])
        np.testing.assert_allclose(curve["y"], 20 * np.log10(np.abs(ideal)), atol=0.1)
    assert browser.find_element(By.CSS_SELECTOR, "#filter1 .sliders output").text == "300 Hz"
    output = traces(browser, "#filter2 .step")[-1]["y"]
    assert output.count(9000) > len(output) / 5 and output[-1] < 9000
    assert_clean(browser)
