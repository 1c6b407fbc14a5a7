"""HED tags and the other extras of annotations stay with their events."""

import json

import mne
import numpy as np
import pytest

from mne_robustica import RobustICA, datasets, extract_atrial_activity, remove_artifacts
from mne_robustica._cleaning import sampling
from mne_robustica._cleaning.run import blocks
from tests.cli.helpers import QUICK, read_cleaned, rows_of, run, saved, summary, write
from tests.helpers import LEFTOVERS, may_warn

if not hasattr(mne, "HEDAnnotations"):
    pytest.skip("needs MNE 1.12", allow_module_level=True)
pytest.importorskip("hed")

NAMES = ["Fp1", "Fp2", "F7", "F8", "T7", "Cz", "O1", "O2"]
TAGS = {"show": "Sensory-event, Visual-presentation", "press": "Agent-action, Press"}
EXTRAS = {"show": {"trial": 1}, "press": {"trial": 2}}
ONSETS = [2.0, 17.0]  # on both sides of the dropout, so that sorting moves one

pytestmark = may_warn(*LEFTOVERS, "BAD_flat", "constant", "not been high-pass")


def tagged():
    options = {"hed_string": list(TAGS.values()), "extras": list(EXTRAS.values())}
    return mne.HEDAnnotations(ONSETS, [0, 0], list(TAGS), **options)


@pytest.fixture(scope="module")
def untagged():
    raw = datasets.simulate_eeg(duration=24, sfreq=128).raw.pick(NAMES)
    raw[:, 1280:1536] = 0.0
    return raw.set_annotations(mne.Annotations(ONSETS, 0, list(TAGS)))


@pytest.fixture
def raw(untagged):
    return untagged.copy().set_annotations(tagged())


def assert_kept(annotations):
    assert isinstance(annotations, mne.HEDAnnotations)
    events = [x for x in annotations if x["description"] in TAGS]
    assert {x["description"]: x["hed_string"] for x in events} == TAGS
    assert {x["description"]: int(x["extras"]["trial"]) for x in events} == {
        "show": 1,
        "press": 2,
    }
    assert [x["onset"] for x in events] == ONSETS


@pytest.mark.parametrize("mode", ["targeted", "components"])
@pytest.mark.parametrize("date", [None, 1e9])
def test_bad_marks_are_added_among_tagged_events(raw, mode, date):
    raw.set_meas_date(date).crop(1)
    found = remove_artifacts(raw, mode=mode).inst.annotations
    assert_kept(found)
    assert ("BAD_flat" in found.description) or mode == "components"
    assert len(raw.annotations) == 2


def test_epochs_and_sources_keep_them(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True).drop([5])
    assert_kept(remove_artifacts(epochs).inst.annotations)
    ica = RobustICA(n_sources=1).fit(raw)
    assert_kept(ica.apply(raw.copy()).annotations)
    assert_kept(ica.get_sources(raw).annotations)


def test_the_atrial_activity_keeps_them():
    ecg = datasets.simulate_ecg(duration=20).raw.set_annotations(tagged())
    assert_kept(extract_atrial_activity(ecg).raw.annotations)


@pytest.fixture(params=["column", "sidecar"])
def recording(untagged, tmp_path, request):
    path = write(untagged, tmp_path / "in", "01", "rest")
    table = path.copy().update(suffix="events", extension=".tsv").fpath
    lines = ["onset\tduration\ttrial_type\ttrial\tHED"]
    for k, (name, tags) in enumerate(TAGS.items()):
        lines.append(f"{ONSETS[k]}\t0\t{name}\t{k + 1}\t{tags}")
    fields = {}
    if request.param == "sidecar":
        lines = [line.rpartition("\t")[0] for line in lines]
        fields = {"trial_type": {"HED": TAGS}}
    table.write_text("\n".join(lines))
    table.with_suffix(".json").write_text(json.dumps(fields))
    return path


@pytest.fixture(params=[False, True], ids=["whole", "in blocks"])
def any_length(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(sampling, "FIT_SECONDS", 20)
        monkeypatch.setattr(sampling, "SEGMENT_SECONDS", 10)
        monkeypatch.setattr(blocks, "BLOCK_SECONDS", 12)


def test_a_derivative_is_tagged_as_its_source_is(recording, out, any_length):
    assert run("clean", recording.root, "--out", out, "--no-report") == 0
    found = read_cleaned(out).annotations
    assert_kept(found)
    assert list(found.description) == ["show", "BAD_flat", "press"]


def test_a_fif_file_has_the_tags_in_its_extras(recording, out):
    assert run("clean", recording.fpath, "--out", out, "--no-report") == 0
    assert run("fit", recording.fpath, "--out", out / "fit", *QUICK, "--no-report") == 0
    found = mne.io.read_raw(next(out.glob("*_raw.fif"))).annotations
    assert [x.get("HED") for x in found.extras] == [TAGS["show"], None, TAGS["press"]]


def test_an_event_with_no_tag_needs_no_look(recording, out):
    table = next(recording.directory.glob("*_events.tsv"))
    table.write_text(table.read_text() + "\n20\t0\tend\t3")
    assert run("clean", recording.root, "--out", out, "--no-report") == 0
    assert "HED" not in summary(out)[0]["warnings"]


@pytest.fixture
def with_extras(untagged):
    raw = untagged.copy()
    raw.annotations.extras = list(EXTRAS.values())
    return raw


def test_extras_pass_from_file_to_file(with_extras, tmp_path, out, any_length):
    file = saved(with_extras, tmp_path / "a_raw.fif")
    assert run("clean", file, "--out", out, "--no-report") == 0
    found = mne.io.read_raw(out / "a_raw-clean_raw.fif").annotations
    assert list(found.extras) == [EXTRAS["show"], {}, EXTRAS["press"]]


def test_extras_become_columns_where_the_source_has_no_table(
    with_extras, tmp_path, out
):
    pytest.importorskip("mne_bids")
    saved(with_extras, tmp_path / "in/sub-01/eeg/sub-01_task-rest_eeg.fif")
    (tmp_path / "in/dataset_description.json").write_text("{}")
    assert run("clean", tmp_path / "in", "--out", out, "--no-report") == 0
    rows = rows_of(next(out.rglob("*_events.tsv")))
    assert [row["trial"] for row in rows] == ["1", "n/a", "2"]
    assert np.allclose([float(row["onset"]) for row in rows[::2]], ONSETS)
