import os
import shutil

import mne
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

import mne_robustica
from mne_robustica import datasets, read_ica, remove_artifacts
from tests.cli.helpers import QUICK, run, saved, stamps, statuses, summary, text_of
from tests.helpers import as_epochs


def test_help_and_version(capsys):
    assert run("--version") == 0
    assert mne_robustica.__version__ in capsys.readouterr().out
    for command in ("demo", "fit", "clean", "atrial"):
        assert run(command, "--help") == 0
        assert f"examples:\n  mne-robustica {command}" in capsys.readouterr().out


@pytest.mark.parametrize(
    "words",
    [
        "fit --n-components 1",
        "fit --kurtosis-sign 2",
        "fit --refine likelihood --no-whiten",
        "fit --jobs 0",
        "fit --high-pass nan",
        "fit --jobs 2 --scheduler tcp://127.0.0.1:1",
        "clean --kinds blink",
        "clean --kinds burst --mode components",
        "clean --mode gentle",
        "clean --line-freq 0",
        "clean --min-evidence -1",
        "clean --subjects 01 --jobs 1",
        "atrial --method best",
        "polish",
    ],
)
def test_bad_usage_exits_with_2_and_writes_nothing(words, file, out):
    assert run(*words.split(), file, "--out", out) == 2
    assert not out.exists()


def test_demo(out, capsys):
    assert run("demo", "--out", out) == 0
    assert "blinks" in capsys.readouterr().out
    assert "Before and after" in (out / "report.html").read_text(encoding="utf-8")


def test_demo_on_a_file_keeps_an_earlier_report(file, out, capsys):
    out.mkdir()
    (out / "report.html").write_text("mine")
    assert run("demo", file, "--out", out) == 0
    assert (out / "report.html").read_text() == "mine"
    assert "a_raw.fif" in (out / "report-2.html").read_text(encoding="utf-8")
    assert run("demo", out / "absent.edf", "--out", out) == 1
    assert "no such file" in capsys.readouterr().err


@pytest.mark.slow
def test_clean_equals_the_library_and_spares_its_inputs(file, small_eeg, tmp_path, out):
    epochs = saved(as_epochs(small_eeg), tmp_path / "b.fif")
    small_eeg.export(tmp_path / "c.edf")
    inputs = [file, epochs, tmp_path / "c.edf"]
    before = [path.read_bytes() for path in inputs]
    assert run("clean", *inputs, "--out", out) == 0
    assert [path.read_bytes() for path in inputs] == before
    assert len(stamps(out)) == 18
    with threadpool_limits(1):
        expected = remove_artifacts(mne.io.read_raw(file))
    cleaned = mne.io.read_raw(out / "a_raw-clean_raw.fif")
    assert_allclose(cleaned.get_data(), expected.inst.get_data(), atol=1e-10)
    assert read_ica(out / "a_raw-ica.fif").exclude == expected.ica.exclude
    assert summary(out)[0]["removed_eog"] == " ".join(map(str, expected.removed["eog"]))
    assert len(mne.read_epochs(out / "b-clean-epo.fif")) == 10


@pytest.mark.parametrize("mode", ["components", "targeted"])
def test_the_cleaners_figures_and_warnings_reach_every_page(
    small_eeg, tmp_path, out, mode, capsys
):
    raw = small_eeg.copy()
    raw["Cz"] = 0.0
    file = saved(raw, tmp_path / "a.fif")
    assert run("clean", file, "--out", out, "--mode", mode) == 0
    with threadpool_limits(1), pytest.warns(RuntimeWarning) as caught:
        expected = remove_artifacts(mne.io.read_raw(file, verbose="error"), mode=mode)
    cleaned = mne.io.read_raw(out / "a-clean_raw.fif")
    assert_allclose(cleaned.get_data(), expected.inst.get_data(), atol=1e-10)
    (row,) = summary(out)
    report, page = (text_of(out / name) for name in ("a-report.html", "index.html"))
    printed = capsys.readouterr().err
    for warning in caught:
        for place in (row["warnings"], report, page, printed):
            assert str(warning.message) in place
    for key, value in expected.quality.items():
        assert float(row[key] or "nan") == pytest.approx(value, abs=6e-4, nan_ok=True)
    assert f"Blinks removed: {expected.quality['eog_removed']:.0%}" in report


def test_no_report_leaves_them_out_until_they_are_wanted(file, out):
    command = "fit", file, "--out", out, *QUICK
    assert run(*command, "--no-report") == 0
    assert set(stamps(out)) == {"a_raw-ica.fif"}
    assert "-report.html" not in (out / "index.html").read_text(encoding="utf-8")
    assert run(*command) == 0
    assert "a_raw-report.html" in (out / "index.html").read_text(encoding="utf-8")
    both = stamps(out)
    assert run(*command, "--no-report") == 0
    assert stamps(out) == both


def test_fit_takes_the_adaptive_refinement(file, out):
    assert run("fit", file, "--out", out, "--refine", "adaptive", "--no-report") == 0
    assert read_ica(out / "a_raw-ica.fif").refine == "adaptive"


def test_fit_passes_its_options_on(file, out):
    options = ["--kurtosis-sign=1,-1", "--picks", "Fp1,T7,O1,O2", "--decim", 2]
    assert run("fit", file, "--out", out, *options) == 0
    ica = read_ica(out / "a_raw-ica.fif")
    assert (ica.kurtosis_sign, len(ica.ch_names), ica.n_samples_) == ([1, -1], 4, 2500)


def test_atrial_on_wfdb_records_named_twice(tmp_path, out):
    for rhythm in ("fibrillation", "sinus"):
        raw = datasets.simulate_ecg(rhythm=rhythm).raw
        volts = raw.get_data().T
        wfdb.wrsamp(
            rhythm,
            500,
            ["V"] * 12,
            raw.ch_names,
            volts,
            fmt=["16"] * 12,
            write_dir=str(tmp_path),
        )
    assert run("atrial", *tmp_path.iterdir(), "--out", out) == 0
    assert [row["detected"] for row in summary(out)] == ["True", "False"]
    assert len(mne.io.read_raw(out / "sinus-atrial_raw.fif").ch_names) == 12
    assert "not a diagnostic" in (out / "sinus-report.html").read_text(encoding="utf-8")
    assert run("fit", tmp_path / "sinus", "--out", tmp_path / "fits") == 0

    np.zeros(60000, "<i2").tofile(tmp_path / "sinus.dat")
    assert run("atrial", tmp_path / "sinus.hea", "--out", out) == 1
    assert statuses(out) == ["done", "changed"]


def test_broken_files_cost_only_themselves(file, tmp_path, out, capsys):
    broken = {
        "b.fif": file.read_bytes()[:999],
        "c.edf": b"",
        "d.txt": b"?",
        "e.hea": b"x y",
    }
    for name, content in broken.items():
        (tmp_path / name).write_bytes(content)
    paths = [tmp_path / name for name in [*broken, "gone.edf"]]
    assert run("fit", *paths, file, "--out", out, *QUICK) == 1
    assert statuses(out) == ["done"] + ["failed"] * 5
    lines = capsys.readouterr().err.splitlines()
    assert all(str(path) in line for path, line in zip(paths, lines, strict=True))
    assert set(stamps(out)) == {"a_raw-ica.fif", "a_raw-report.html"}

    shutil.copy(file, paths[0])
    assert run("fit", paths[0], file, "--out", out, *QUICK) == 0


def test_namesakes_do_not_collide_now_or_later(small_eeg, tmp_path, out):
    files = [saved(small_eeg, tmp_path / f"s{k}" / "x.fif") for k in range(4)]
    files.append(saved(small_eeg, tmp_path / "s0" / "x.fif.gz"))
    for some in (files[:2], files[2:3], files):
        assert run("fit", *some, "--out", out, *QUICK) == 0
    names = {row["input"]: row["name"] for row in summary(out)}
    assert [names[f"../s{k}/x.fif"] for k in range(4)] == ["s0_x", "s1_x", "x", "s3_x"]
    assert len(list(out.glob("*-ica.fif"))) == 5


def test_what_is_done_is_skipped_unless_something_changed(file, small_eeg, out, capsys):
    command = "fit", file, "--out", out, *QUICK
    assert run(*command) == 0
    first, rows = stamps(out), summary(out)
    os.utime(file)
    assert run(*command) == 0
    assert "skipped" in capsys.readouterr().out
    assert summary(out) == rows

    assert run(*command, "--decim", 2) == 1
    assert "decim was None, and is now 2" in capsys.readouterr().err
    saved(small_eeg.copy().crop(1), file)
    assert run(*command) == 1
    assert "input has changed" in capsys.readouterr().err
    assert (stamps(out), statuses(out)) == (first, ["changed"])

    assert run(*command, "--overwrite") == 0
    assert read_ica(out / "a_raw-ica.fif").n_samples_ == 4750


def test_a_lost_output_is_made_again_but_not_over_an_edited_one(file, out):
    command = "fit", file, "--out", out, *QUICK
    for _ in range(2):
        assert run(*command) == 0
        (out / "a_raw-report.html").unlink()
    (out / "a_raw-ica.fif").write_text("edited")
    assert run(*command) == 1
    assert (out / "a_raw-ica.fif").read_text() == "edited"


@pytest.mark.parametrize(("name", "status"), [("a_raw-ica.fif", 1), ("summary.csv", 2)])
def test_other_peoples_files_are_not_replaced_unasked(file, out, name, status):
    out.mkdir()
    (out / name).write_text("mine")
    for _ in range(2):
        assert run("fit", file, "--out", out, *QUICK) == status
    assert (out / name).read_text() == "mine"
    assert run("fit", file, "--out", out, *QUICK, "--overwrite") == 0


def test_somebody_elses_page_is_left_alone(file, out, capsys):
    out.mkdir()
    (out / "index.html").write_text("mine")
    assert run("fit", file, "--out", out, *QUICK, "--no-report") == 0
    assert (out / "index.html").read_text() == "mine"
    assert "index.html: it is not from this program" in capsys.readouterr().err


def test_an_input_is_never_replaced(file, small_eeg, tmp_path):
    other = saved(small_eeg, tmp_path / "a_raw-clean_raw.fif")
    before = other.read_bytes()
    assert run("clean", file, other, "--out", tmp_path, "--overwrite") == 1
    assert other.read_bytes() == before


def test_names_stay_text(small_eeg, tmp_path, out):
    raw = small_eeg.copy().rename_channels({"Fp1": "<b>Fp1", "Fp2": r"$\x$"})
    file = saved(raw.set_montage(None), tmp_path / "=1+1<img src=x>.fif")
    assert run("fit", file, "--out", out) == 0
    assert summary(out)[0]["name"].startswith("'=")
    html = (out / "=1+1<img src=x>-report.html").read_text(encoding="utf-8")
    assert "&lt;img src=x&gt;" in html
    assert not any(text in html for text in ("<img src=x>", "<b>Fp1"))


def test_names_that_a_file_cannot_hold_are_changed_with_a_warning(
    small_eeg, tmp_path, out
):
    small_eeg.copy().rename_channels({"Cz": "Cz:A2"}).export(tmp_path / "a.edf")
    options = "--reference", "Cz:A2", *QUICK
    assert run("fit", tmp_path / "a.edf", "--out", out, *options) == 0
    assert read_ica(out / "a-ica.fif").reference == "Cz-A2"
    assert "Cz:A2 to Cz-A2" in summary(out)[0]["warnings"]
