"""The study page, in Chromium. Without that on the PATH, only its text is tested."""

import re
import shutil

import numpy as np
import pytest

import mne_robustica
from mne_robustica import datasets
from mne_robustica._cleaning.kinds import kind_words
from mne_robustica._reports.methods import methods_paragraph
from mne_robustica._reports.study import Row, study_page
from tests.cli.helpers import QUICK, run, saved, summary, text_of

MARKUP = "<img src=x onerror=alert(1)> & \"'#?%20"


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """Give a tab with no network, and fail on any error or dialog in it."""
    context = browser.new_context(offline=True)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog), dialog.dismiss()))
    yield page
    context.close()
    assert not faults


def column(page, heading):
    place = page.locator("th").all_text_contents().index(heading) + 1
    return page.eval_on_selector_all(
        f"td:nth-child({place})", "cells => cells.map(cell => cell.textContent)"
    )


def sort_by(page, heading):
    page.locator("thead").get_by_text(heading, exact=True).click()
    return column(page, heading)


def done(name, warnings=(), **results):
    return Row(name, f"/data/{name}", "done", "", list(warnings), results, None)


def show(page, rows, folder):
    file = folder / "index.html"
    file.write_text(
        study_page("study", "clean", rows, "", kind_words()), encoding="utf-8"
    )
    page.goto(file.as_uri())


@pytest.mark.slow
def test_a_run_links_its_reports_and_keeps_names_as_text(
    page, small_eeg, tmp_path, out
):
    good = saved(small_eeg, tmp_path / f"a {MARKUP}.fif")
    assert run("clean", good, tmp_path / f"z {MARKUP}.edf", "--out", out) == 1
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((out / "index.html").as_uri())
    assert requests == [page.url]
    assert column(page, "Recording") == [f"z {MARKUP}", f"a {MARKUP}"]
    assert column(page, "Status")[0] == "failed"
    assert "no such file" in column(page, "Notes")[0]
    assert not page.locator("img").count()
    share = float(summary(out)[0]["eog_removed"])
    assert column(page, "Blinks removed") == ["", f"{share:.0%}"]
    page.locator("td a").click()
    assert page.title() == f"a {MARKUP}"


def test_those_that_need_a_look_come_first(page, tmp_path):
    rows = [done(f"usual {k}", eog_removed=0.7 + k / 500) for k in range(10)]
    rows += [
        done("better", eog_removed=1.0),
        done("worse", eog_removed=0.2),
        done("warned", [MARKUP], eog_removed=0.7),
        Row("lost", "/data/lost", "failed", MARKUP, [], {}, None),
    ]
    show(page, rows, tmp_path)
    assert column(page, "Recording")[:4] == ["lost", "warned", "worse", "usual 0"]
    assert column(page, "Status") == ["failed", "warning", "outlier"] + ["done"] * 11
    assert column(page, "Notes")[:2] == [MARKUP, MARKUP]
    assert "3 of 14" in page.locator("#tally").text_content()
    page.locator("figure circle").click()
    assert page.locator("tr:target td").first.text_content() == "worse"


def test_lost_brain_signal_leads_the_columns_and_the_warnings(page, tmp_path):
    rows = [
        done("blinks", ["one", "two"], n_removed=1, brain_removed=0.02),
        done("seizure", ["one"], n_removed=2, brain_removed=0.6),
    ]
    show(page, rows, tmp_path)
    assert page.locator("th").all_text_contents()[2] == "Brain removed"
    assert column(page, "Brain removed") == ["60%", "2%"]


def test_a_rare_rhythm_is_no_outlier_but_an_odd_frequency_is(page, tmp_path):
    rows = [
        done(f"{hertz}", detected=True, confidence=1.0, dominant_frequency=hertz)
        for hertz in (5.8, 5.9, 6.0, 6.1, 6.2, 11.0)
    ]
    rows.append(done("sinus", detected=False, confidence=0.0, dominant_frequency=1.0))
    show(page, rows, tmp_path)
    assert column(page, "Status") == ["outlier"] + ["done"] * 6
    assert column(page, "Dominant frequency")[::6] == ["11", ""]


@pytest.mark.slow
def test_two_thousand_rows_sort_by_number_with_the_empty_ones_last(page, tmp_path):
    counts = np.random.default_rng(0).permutation(1999).tolist()
    rows = [done(f"sub-{k}", n_removed=n) for k, n in enumerate(counts, 1)]
    show(page, [done("sub-0"), *rows], tmp_path)
    numbers = list(map(str, range(1999)))
    assert sort_by(page, "Artifact components") == [*numbers, ""]
    assert sort_by(page, "Artifact components") == [*numbers[::-1], ""]
    assert sort_by(page, "Recording") == [f"sub-{k}" for k in range(2000)]
    assert page.locator("figure *").count() < 20  # no element for each dot


def test_trials_have_a_table_that_sorts_by_itself(page, tmp_path):
    rows = [
        done(
            f"sub-{k}",
            n_trials=10**k,
            large_repairs=f"{MARKUP}; a: 9%; b: {k}%",
            large_repairs_gap=gap,
            sme_after=10.0**k,
            sme_at="Pz, 300 to 400 ms, in µV",
        )
        for k, gap in enumerate((0.02, 0.7, 0.01, 0.03, 0.02))
    ]
    show(page, [*rows, done("rest")], tmp_path)
    assert "0 of 6" in page.locator("#tally").text_content()
    assert page.locator("#recordings th").count() == 3
    for _ in range(2):
        page.locator("#trials th").get_by_text("Gap in large repairs").click()
    first = page.locator("#trials tbody tr").first.locator("td")
    name, _, _, shares, gap, _, place = first.all_inner_texts()
    assert (name, gap, place) == ("sub-1", "70%", "Pz, 300 to 400 ms, in µV")
    assert shares.splitlines() == [f"{MARKUP}; a: 9%", "b: 1%"]
    assert page.locator("#trials tbody tr").count() == 5
    assert page.locator("#recordings td").first.text_content() == "sub-0"


def test_a_low_rank_is_an_outlier_and_the_runs_of_a_fit_are_not(page, tmp_path):
    rows = [done(f"{rank}", rank=rank, fit_runs=2) for rank in (57, 58, 57, 56, 64, 41)]
    show(page, [*rows, done("many", rank=57, fit_runs=12)], tmp_path)
    assert column(page, "Status") == ["outlier"] + ["done"] * 6
    assert (column(page, "Rank")[0], column(page, "Runs fitted")[-1]) == ("41", "12")
    assert not page.locator("#trials").count()


def test_fit_and_atrial_have_their_own_figures_and_methods(file, tmp_path):
    fits, waves = tmp_path / "fits", tmp_path / "waves"
    assert run("fit", file, "--out", fits, *QUICK, "--high-pass", 2, "--no-report") == 0
    text = text_of(fits / "index.html")
    assert f"with mne-robustica {mne_robustica.__version__} and MNE-Python" in text
    assert re.search("high-passed at 2 Hz.*n_sources=1.*converged in 1 recording", text)

    for rhythm in ("fibrillation", "sinus"):
        saved(datasets.simulate_ecg(rhythm=rhythm).raw, tmp_path / f"{rhythm}.fif")
    assert run("atrial", tmp_path / "[fs]*.fif", "--out", waves, "--no-report") == 0
    text = text_of(waves / "index.html")
    assert re.search("2 recordings were processed.*detected in 1 recording", text)
    assert "Dominant frequency" in text


def test_the_methods_paragraph_claims_todays_methods_only_for_their_results():
    options = {"mode": "targeted", "kinds": ["eog", "channel"], "n_components": None}
    old = {"interpolated": "C3"}
    for results, is_told in (([old], False), ([old | {"user_labels": ""}], True)):
        text = methods_paragraph("clean", options, results, [{}], 0, kind_words())
        assert ("dipole model" in text, "by regression" in text) == (is_told, is_told)


def test_the_methods_paragraph_counts_what_was_measured():
    options = {"mode": "components", "kinds": ["eog", "line"], "n_components": 0.99}
    results = [
        {"n_removed": n, "eog_removed": share}
        for n, share in ((1, 0.8), (2, ""), (9, 0.9))
    ]
    versions = [{"mne-robustica": number} for number in ("1.0", "1.0", "1.1")]
    text = methods_paragraph("clean", options, results, versions, 2, kind_words())
    for part in (
        "3 recordings were processed with mne-robustica (1.0 and 1.1)",
        "held 99% of the variance",
        "looked for eye artifacts and line noise.",
        "number of removed components was 2 (range 1 to 9)",
        "blink amplitude was 85% (range 80% to 90%; measured in 2 recordings)",
        "2 other recordings could not be processed",
    ):
        assert part in text
