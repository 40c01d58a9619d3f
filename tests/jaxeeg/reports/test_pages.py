"""The report and the study's page, in a real Chromium."""

import re
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import jaxeeg
from jaxeeg.batch import table
from jaxeeg.cleaning import traces
from jaxeeg.reports import html
from jaxeeg.reports.study import write_study_page
from jaxeeg.signals.raw import as_raw
from tests.helpers import noise
from tests.jaxeeg.batch.test_table import result as study_result
from tests.scenes import BLINKS, BRAIN, NAMES, SFREQ, TIME

pytestmark = pytest.mark.slow

MARKUP = '=</script><img src=x onerror="document.title=1"><!--'
OFFLINE = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
OFFLINE += ["--disable-component-update", "--disable-sync"]
EYE, BAD, AFTER = (0, 0x72, 0xB2), (0xD6, 0x27, 0x28), (0x1C, 0x24, 0x30)
# The times in view at which a column of the traces has a pixel of this colour.
FIND_COLOUR = """([r, g, b]) => {
  const canvas = document.getElementById("traces"), {width, height} = canvas;
  const {data} = canvas.getContext("2d").getImageData(0, 0, width, height), found = new Set();
  for (let i = 0; i < data.length; i += 4) {
    const distance = Math.hypot(data[i] - r, data[i + 1] - g, data[i + 2] - b);
    const x = (i / 4 % width - 90) / (width - 98);
    if (data[i + 3] > 20 && distance < 15 && x >= 0) found.add(x);
  }
  return [...found];
}"""


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Opens a file, and fails if its script does, or if it asks for anything more."""
    page, problems = browser.new_page(viewport={"width": 1200, "height": 900}), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("request", lambda r: r.is_navigation_request() or problems.append(r.url))

    def open_file(path):
        page.goto(path.as_uri())
        return page

    yield open_file
    page.close()
    assert not problems


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """A Raw with a burst at 33 s, a gap, and an EOG channel; its result; and its report."""
    x = BRAIN + BLINKS * (1 + (abs(TIME - 24.4) < 1))
    x += 3e-4 * np.sin(2 * np.pi * 5 * TIME) * (abs(TIME - 33) < 0.5)
    x[5, 15 * SFREQ : 16 * SFREQ] = np.nan
    raw = as_raw(np.vstack([x, BLINKS[:1]]), SFREQ, [*NAMES, MARKUP], ["eeg"] * 19 + ["eog"])
    raw.set_annotations(mne.Annotations([2], [0], [MARKUP]))
    result = jaxeeg.separate(raw, remove="eye")
    result.report(path := tmp_path_factory.mktemp("report") / "page.html")
    return raw, result, path


def status(page):
    """The first and last second and channel in view, and the distance between rows."""
    start, stop, first, last, _, gap = map(float, re.findall(r"[\d.]+", page.inner_text("#status")))
    return start, stop, first, last, gap


def point(page, seconds):
    """Where a time lies on the screen, halfway down the traces."""
    box, (start, stop, *_) = page.locator("#traces").bounding_box(), status(page)
    x = box["x"] + 90 + (box["width"] - 98) * (seconds - start) / (stop - start)
    return x, box["y"] + box["height"] / 2


def times_of(page, colour):
    start, stop, *_ = status(page)
    return start + (stop - start) * np.array(page.evaluate(FIND_COLOUR, colour))


def test_the_page_holds_every_sample_of_every_channel(scene, visit):
    raw, result, path = scene
    page = visit(path)
    decoder = html.asset("samples.js").replace("export ", "")
    read = """const [run] = runsBetween(0, 40);
        return [0, 5, 19].map(channel => channelOf(run, channel, false))
            .map(({after, removed}) => [[...after], [...removed]]);"""
    after, removed = np.swapaxes(page.evaluate(f"() => {{ {decoder} {read} }}"), 0, 1)
    cleaned = result.cleaned.get_data([0, 5, 19])
    expected = cleaned - np.nanmean(cleaned, 1, keepdims=True)
    np.testing.assert_allclose(after, expected, atol=2e-6)
    np.testing.assert_allclose(
        removed, np.nan_to_num(raw.get_data([0, 5, 19]) - cleaned), atol=1e-6
    )
    assert status(page)[2:4] == (1, 20)


def test_it_draws_blinks_in_their_colour_and_jumps_to_what_matters(scene, visit):
    page = visit(scene[2])
    blue = times_of(page, EYE)
    assert all(np.abs(blue - blink).min() < 0.02 for blink in (1.3, 4.6, 7.9))
    assert not len(times_of(page, BAD))
    page.select_option("#shown", "after")
    assert not len(times_of(page, EYE))
    page.click("text=Worst that is left")
    assert np.median(times_of(page, BAD)) == pytest.approx(33, abs=0.3)
    page.keyboard.press("r")
    assert np.mean(status(page)[:2]) == pytest.approx(24.4, abs=1)


def test_keys_and_the_mouse_scroll_zoom_and_scale(scene, visit):
    page = visit(scene[2])
    gap = status(page)[4]
    page.focus("#viewer")
    for key in (
        "ArrowLeft",
        "Shift+ArrowRight",
        "ArrowRight",
        "Home",
        "+",
        "+",
        "PageDown",
        "ArrowDown",
    ):
        page.keyboard.press(key)
    assert status(page) == (15, 20, 5, 20, gap / 2)
    page.mouse.move(*point(page, 16))
    page.mouse.wheel(0, 200)
    page.wait_for_selector("#status:has-text('16.0 to 21.0 s')")
    box = page.locator("#overview").bounding_box()
    page.mouse.click(box["x"] + 90 + (box["width"] - 98) * 0.75, box["y"] + 10)
    assert status(page)[:2] == pytest.approx((27.5, 32.5), abs=0.1)


def test_corrections_go_from_the_page_into_a_cleaning_and_back(scene, visit, tmp_path):
    raw, _, path = scene
    page = visit(path)
    for start, stop, key in ((2, 3, "b"), (5, 4, "k")):
        page.mouse.move(*point(page, start))
        page.mouse.down()
        page.mouse.move(*point(page, stop))
        page.mouse.up()
        page.keyboard.press(key)
    page.click("#corrections button")
    height = page.locator("#traces").bounding_box()["height"]
    page.click("#traces", position={"x": 40, "y": height - 40})
    page.click("[data-do=bad]")
    with page.expect_download() as download:
        page.click("text=Save corrections")
    assert download.value.suggested_filename == "a recording_corrections.tsv"
    download.value.save_as(tmp_path / "fixes.tsv")

    result = jaxeeg.separate(raw, remove="eye", corrections=tmp_path / "fixes.tsv")
    blink = abs(TIME - 4.5) < 0.48
    np.testing.assert_array_equal(result.cleaned.get_data()[:, blink], raw.get_data()[:, blink])
    assert (result.cleaned.info["bads"], len(result.cleaned.annotations)) == ([MARKUP], 1)
    result.report(tmp_path / "again.html")
    page = visit(tmp_path / "again.html")
    kept, bad = page.locator("#corrections li").all_inner_texts()
    assert "keep the original" in kept
    assert bad.startswith(f"{MARKUP}, throughout: bad")
    assert (page.locator("img").count(), page.title()) == (0, "Cleaning of a recording")


def test_a_long_recording_keeps_its_notable_stretches_and_says_so(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(traces, "MOST_BYTES", 80_000)
    x = np.tile(BRAIN[:2], 15)
    x[:, 433 * SFREQ : 434 * SFREQ] *= 20
    jaxeeg.separate(x, SFREQ, model="untouched").report(tmp_path / "long.html")
    page = visit(tmp_path / "long.html")
    assert "of its 600 s" in page.inner_text(".warning:has-text('too long')")
    assert sum(map(len, page.locator("script.page").all_text_contents())) < 80_000 * 4 / 3
    page.keyboard.press("w")
    assert np.median(times_of(page, BAD)) == pytest.approx(433.5, abs=0.3)
    for _ in range(5):  # over what is left out, and never into an empty view
        page.keyboard.press("Shift+ArrowLeft")
        assert len(times_of(page, AFTER))
    assert status(page)[0] < 360


def test_five_minutes_of_32_channels_take_under_8_megabytes(tmp_path):
    # No sampling rate is drawn with more samples, and the size does not depend on the values.
    result = jaxeeg.separate(noise(32, 300 * 256), 256.0, model="untouched")
    result.report(tmp_path / "page.html")
    assert result._tally.traces.page_count == len(result._tally.traces.pages)
    assert (tmp_path / "page.html").stat().st_size < 8e6


def test_a_study_leads_with_the_worst_and_sorts_and_filters(visit, tmp_path):
    usable = {"fine": 1.0, "ruined": 0.1, "doubtful": 0.7, MARKUP: 0.9}
    rows = table.make_rows([study_result(name, usable=x) for name, x in usable.items()], Path())
    write_study_page(tmp_path / "study.html", "Study", rows, ["one"])
    page = visit(tmp_path / "study.html")
    names = page.locator("tbody td:first-child:visible")
    assert names.all_inner_texts() == ["ruined", "doubtful", MARKUP, "fine"]
    assert page.locator("tbody tr:first-child .timeline rect").count() == 9
    page.click("th >> text='usable'")
    assert names.all_inner_texts()[0] == "fine"
    page.check("#only")
    assert names.all_inner_texts() == ["doubtful", "ruined"]
