"""The live command on streams as connectors send them, through a stand-in for LSL."""

import contextlib
import functools
import re
import signal

import numpy as np
import pytest

from mne_robustica import ArtifactCleaner, datasets, read_cleaner
from mne_robustica._cli.calibration import calibration_raw, split_at_gaps
from mne_robustica._cli.live_messages import in_own_terms
from mne_robustica._io.lsl.channels import channel_names, channel_types, stream_info
from mne_robustica._io.lsl.description import Description
from mne_robustica._io.lsl.units import unit_size
from mne_robustica._sensors.positions import CENTRE, RADIUS, stated_positions
from tests.cleaning.recordings import TEN_TWENTY, eeg, fitted

from . import live_fakes
from .live_fakes import SFREQ, Amplifier, described

NAMES = [*TEN_TWENTY, "EOG", "ECG"]
TYPES = ["EEG"] * 19 + ["EOG", "ECG"]
START, STOP = "BAD_unrepaired/start", "BAD_unrepaired/stop"


@pytest.fixture
def live(monkeypatch, capsys):
    return functools.partial(live_fakes.live, monkeypatch, capsys)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "a-cleaner.npz"
    fitted().save(path)
    return "--cleaner", path


@functools.cache
def truth():
    raw = datasets.simulate_eeg(duration=40.0, sfreq=SFREQ, artifacts=()).raw
    return raw.get_data(TEN_TWENTY).T


def amplifier(seconds=10, size=1e-6, dtype=np.float32, header=None, **fields):
    """Send the recording in units of ``size`` volts."""
    data = eeg().get_data(stop=round(seconds * SFREQ)).T / size
    data = np.rint(data) if np.issubdtype(dtype, np.integer) else data
    fields = {"label": NAMES, "type": TYPES, "unit": "microvolts"} | fields
    return Amplifier(data.astype(dtype), described(21, **fields), **header or {})


def assert_cleaned(network, source, share=0.7):
    """Read the published samples by their own description, as a reader would."""
    assert network.status == 0, network.said
    data, times = network.published()
    rows = np.searchsorted(source.times, times)
    np.testing.assert_array_equal(source.times[rows], times)
    np.testing.assert_array_equal(data[:, 19:], source.data[rows, 19:])
    units = [unit_size(text) for text in network.stated("unit")[:19]]
    scalings = [float(x or 1) for x in network.stated("scaling_factor")[:19]]
    after = data[:, :19] * units * scalings - truth()[rows]
    before = eeg().get_data("eeg").T[rows] - truth()[rows]
    assert after.std(axis=0).mean() < share * before.std(axis=0).mean()


def assert_refused_at_once(network, *phrases):
    assert network.status == 1
    assert network.now < 3.5
    assert "Calibrating" not in network.said
    assert not re.search(r"\b[a-z]+_[a-z]+\b|info\[", network.said), "names Python"
    for phrase in phrases:
        assert phrase in network.said


@pytest.mark.parametrize(
    ("text", "size"),
    [
        *((x, 1e-6) for x in ("\N{MICRO SIGN}V", "\N{GREEK SMALL LETTER MU}V", "uV")),
        *((x, 1e-6) for x in ("microVolts", "micro-volt", "[uV]", "-6", "-6.0")),
        *((x.encode().decode("cp1252"), 1e-6) for x in ("µV", "\u03bcV")),
        *(("0", 1), ("Volts", 1), ("mV", 1e-3), ("nV", 1e-9), ("0.1 uV", 1e-7)),
        *(("fT", 1e-15), ("fT/cm", 1e-13)),
        *((x, None) for x in ("", "counts", "unknown", "milliGs", "1", "0 V")),
    ],
)
def test_the_text_of_a_unit(text, size):
    assert unit_size(text) == (size and pytest.approx(size, rel=1e-9, abs=0))


MIXED = np.array([1e-3, 1.0] + [1e-6] * 17 + [1e-3, 1e-3])
UNITS = {
    "one empty": ({"unit": ["", *["µV"] * 19, ""]}, ""),
    "code page": ({"unit": "µV".encode("cp1252")}, ""),
    "mixed": ({"unit": ["mV", "V", *["-6"] * 17, "mV", "mV"], "size": MIXED}, ""),
    "none": ({"unit": "unknown"}, ""),
    "none, in volts": ({"unit": "", "size": 1}, ""),
    "wrong": ({"unit": "volts"}, "--unit µV"),
    "int16": ({"scaling_factor": "0.1", "size": 1e-7, "dtype": np.int16}, ""),
    "scaled counts": (
        {"unit": "counts", "scaling_factor": "0.02", "size": 2e-8, "dtype": np.int32},
        "",
    ),
    "counts": (
        {"unit": "counts", "size": 2e-8, "dtype": np.int32},
        "--unit uV --scale 0.02",
    ),
}


@pytest.mark.parametrize("case", UNITS)
def test_each_channel_has_its_own_unit(live, stored, case):
    source = amplifier(**UNITS[case][0])
    network = live([source], *stored, *UNITS[case][1].split())
    assert_cleaned(network, source)
    assert "warning" not in network.said


def test_a_stream_of_brain_products(live, tmp_path):
    source = amplifier(30, 1e-7, np.int32)
    counter = 2**30 + np.arange(len(source.data), dtype=np.int32)
    tree = described(
        23,
        label=[*NAMES, "SampleCounter", "STETriggerIn"],
        type=[*TYPES, "SampleCounter", "Trigger"],
        unit=[*["microvolts"] * 21, "", "integer"],
        scaling_factor=[*["0.1"] * 21, "", ""],
    )
    source = Amplifier(np.column_stack([source.data, counter, counter % 2]), tree)
    network = live([source], "--calibrate", 20, "--save", tmp_path / "a.npz")
    assert_cleaned(network, source)
    assert network.stated("unit")[-2:] == ["", "integer"]
    assert "unchanged: EOG, ECG, SampleCounter, STETriggerIn" in network.said
    fitted().save(tmp_path / "b.npz")
    levels = (read_cleaner(tmp_path / x).ica_.pre_whitener_ for x in ("a.npz", "b.npz"))
    np.testing.assert_allclose(*levels, rtol=0.5)


@pytest.mark.parametrize(
    ("stype", "words"), [("signal", ""), ("ExG", ""), ("Gaze", "--ch-types eeg")]
)
def test_a_stream_of_another_type(live, stype, words):
    source = amplifier(30, header={"stype": stype}, type=stype, unit="unknown")
    network = live([source], "--calibrate", 20, *words.split())
    assert_cleaned(network, source)
    assert network.stated("type")[0] == ("EEG" if words else stype)


def description(stype="EEG", n_channels=None, **fields):
    count = len(next(iter(fields.values())))
    tree = described(count, **fields)
    return Description("amp", stype, n_channels or count, SFREQ, np.dtype("f4"), tree)


@pytest.mark.parametrize(
    ("stype", "stated", "types"),
    [
        ("EEG", "Trigger EEG EXG AUX VEOG EKG", "stim eeg eeg misc eog ecg"),
        ("EEG", "electrode electrode counter Light", "eeg eeg misc misc"),
        ("Mixed", "EEG ACC MAG Light", "eeg misc misc misc"),
        ("MEG", "mag grad ref_meg", "mag grad ref_meg"),
        ("ECG", "signal signal", "ecg ecg"),
        ("Audio", "left right", "misc misc"),
    ],
)
def test_described_types(stype, stated, types):
    assert channel_types(description(stype, type=stated.split())) == types.split()


@pytest.mark.parametrize(
    ("options", "words", "phrases"),
    [
        ({"header": {"stype": "Gaze"}, "type": ""}, "", ["'Gaze'", "--ch-types eeg"]),
        ({"label": [f"EMG{k}" for k in range(21)]}, "", ["not EEG", "--ch-names"]),
        ({}, "--picks Fp1,Fp2,Fp3", ["--picks has Fp3"]),
        ({}, "--picks Fp1", ["two or more", "--picks"]),
        ({}, "--n-components 30", ["only 19 channels"]),
        ({}, "--calibrate 0.1", ["Raise --calibrate"]),
        ({}, "--ch-names Fp1,Fp2", ["has 2 entries", "21 channels"]),
        ({"unit": "volts"}, "", ["times too large", "--unit uV"]),
        ({"unit": "mV"}, "", ["times too large", "--unit uV"]),
        ({"size": 1}, "", ["times too small", "--unit"]),
        ({"unit": ["V"] * 5 + ["uV"] * 16}, "", ["too large for a head: Fp1, Fp2"]),
        ({"unit": "counts", "size": 2e-8}, "", ["'counts' is no voltage", "--scale"]),
        ({"unit": "", "dtype": np.int16}, "", ["has no unit", "--scale"]),
    ],
)
def test_refused_before_the_calibration(live, options, words, phrases):
    assert_refused_at_once(live([amplifier(**options)], *words.split()), *phrases)


def test_a_stored_cleaner_that_does_not_suit(live, stored):
    source = amplifier(label="")
    assert_refused_at_once(live([source], *stored), "lacks channels", "--ch-names")
    source = amplifier(header={"sfreq": 250.0})
    assert_refused_at_once(live([source], *stored), "Set the amplifier to 160 Hz")
    source = amplifier()
    source.data[:, :19] -= source.data[:, :19].mean(axis=1, keepdims=True)
    assert_refused_at_once(live([source], *stored), "Set the amplifier to that ref")


def test_a_flat_start_is_waited_out(live, stored):
    source = amplifier(14)
    source.data[:800] = 0
    network = live([source], *stored)
    assert_cleaned(network, source)
    assert "waits for a signal" in network.said


def test_names_for_a_stream_with_no_description(live, stored):
    source = Amplifier(amplifier().data, described(0))
    network = live([source], *stored, "--ch-names", ",".join(NAMES))
    assert_cleaned(network, source)
    assert network.stated("label") == NAMES


@pytest.mark.parametrize("label", ["", "EEG"])
def test_missing_or_repeated_labels_are_told_before_the_calibration(live, label):
    said = live([amplifier(label=label)]).said
    assert said.index("--ch-names") < said.index("Calibrating")


def test_labels_become_unique():
    own = description(n_channels=6, label=["A", "A", "A-0", "", "3"])
    assert channel_names(own) == ["A-1", "A-2", "A-0", "3-0", "3-1", "5"]


HEAD = stated_positions(eeg().info)[:19]


@pytest.mark.parametrize(
    "points",
    [
        1e3 * (HEAD - CENTRE),
        1e3 * HEAD,
        HEAD,
        1e2 * (HEAD - CENTRE),
        (HEAD - CENTRE) / RADIUS,
        1e3 * (HEAD - CENTRE)[:, [1, 0, 2]] * [1, -1, 1],
    ],
    ids=["XDF", "head frame", "metres", "centimetres", "unit sphere", "EEGLAB"],
)
def test_locations_are_in_the_head_frame(points):
    own = description(location=[*points[:18], (0, 0, 0)])
    positions = stated_positions(stream_info(own, TEN_TWENTY, ["eeg"] * 19))
    np.testing.assert_allclose(positions[:18], HEAD[:18], atol=1e-6)
    assert np.isnan(positions[18]).all()


def test_locations_let_a_numbered_electrode_be_interpolated(live):
    labels, points = [f"E{k}" for k in range(21)], [*1e3 * HEAD, *np.zeros((2, 3))]
    outputs = []
    for source in (amplifier(30, label=labels, location=points), amplifier(30)):
        source.data[:, 8] = 0
        outputs.append(live([source], "--calibrate", 20).published()[0][:, 8])
    assert np.corrcoef(outputs)[0, 1] > 0.9


@pytest.mark.parametrize("delay", [0, 0.1])
@pytest.mark.parametrize("first", [959, 960, 970])
def test_a_gap_is_marked_and_told(live, tmp_path, delay, first):
    fitted(mode="components").save(tmp_path / "a.npz")
    source = amplifier()
    source.times[first:] += 1.5
    network = live([source], "--cleaner", tmp_path / "a.npz", "--delay", delay)
    assert_cleaned(network, source)
    start = network.markers.index((START, source.times[first - 1]))
    assert network.markers[start + 1] == (STOP, source.times[first + 1])
    assert "Gap of 1.51 s" in network.said
    times = network.published()[1]
    np.testing.assert_array_equal(times, source.times[-len(times) :])


def test_a_gap_in_the_calibration_is_a_boundary(live, monkeypatch):
    source, fit, given = amplifier(30), ArtifactCleaner.fit, []
    source.times[1500:] += 0.2
    source.data[1500:] += 300 * np.arange(21, dtype=np.float32)  # drifted meanwhile
    monkeypatch.setattr(
        ArtifactCleaner, "fit", lambda own, raw: given.append(raw) or fit(own, raw)
    )
    network = live([source], "--calibrate", 20)
    assert "have a gap, of 0.2 s" in network.said
    data = 1e6 * given[0].get_data("O2", reject_by_annotation="NaN")[0]
    (gap,) = np.flatnonzero(np.isnan(data))
    np.testing.assert_allclose(
        data[[gap - 1, gap + 1]], source.data[1499:1501, 18], 1e-6
    )


def test_a_wrong_rate_is_told():
    with pytest.warns(RuntimeWarning, match="states 160 Hz.* show 125 Hz"):
        data = split_at_gaps(np.zeros((1, 2000)), np.arange(2000) / 125, SFREQ)
    assert data.shape == (1, 2000)


def test_a_calibration_leaves_out_what_is_missing():
    raw = eeg()
    data = raw.get_data()
    data[:, 160:320] = data[0, 3000:] = np.nan
    with pytest.warns(RuntimeWarning, match="often have no value: Fp1"):
        made = calibration_raw(data, raw.info)
    kept = made.get_data("Cz", reject_by_annotation="omit")
    np.testing.assert_allclose(kept, np.delete(raw.get_data("Cz"), np.s_[160:320], 1))
    assert made.info["bads"] == ["Fp1"]


@pytest.mark.parametrize(
    ("header", "flag"),
    [
        ({}, "--uid=second"),
        ({"hostname": "next door"}, "--host='next door'"),
        ({"source_id": "other"}, "--source-id=other"),
    ],
)
def test_twins_are_refused_with_a_way_to_choose(live, stored, header, flag):
    twins = [amplifier(5), amplifier(5, header={"uid": "second"} | header)]
    network = live(twins, *stored)
    assert_refused_at_once(network, "2 streams", flag)
    assert network.opened == []
    network = live(twins, *stored, flag.replace("'", ""))
    assert network.opened == ["second"]
    assert_cleaned(network, twins[1])


def later(start, seconds=8, uid="second", **header):
    return amplifier(seconds, header={"uid": uid, "created_at": start} | header)


@pytest.mark.parametrize(
    ("others", "words"),
    [
        ([later(3)], ""),
        ([later(7, hostname="next door")], ""),
        ([later(7, source_id="other")], ""),
        ([later(7), later(7, uid="third")], ""),
        ([later(0, 4), later(7, uid="third")], "--uid first"),
    ],
    ids=["ran beside it", "other host", "other ID", "two return", "a twin restarts"],
)
def test_another_persons_amplifier_never_takes_over(live, stored, others, words):
    network = live([amplifier(6), *others], *stored, *words.split())
    assert network.opened == ["first"]
    assert "may be another person's" in network.said
    assert network.published()[1].max() == 6


def test_the_own_amplifier_is_taken_back(live, stored):
    neighbour = later(3, 20, "third", hostname="next door")
    network = live([amplifier(6), later(9), neighbour], *stored)
    assert network.opened == ["first", "second"]
    start = network.markers.index((START, 6))
    assert network.markers[start + 1][1] > 9
    assert network.published()[1].max() == 17
    assert "Gap of 4 s at 6.000 s" in network.said


def test_an_amplifier_that_returns_in_another_unit_is_not_taken(live, stored):
    back = amplifier(unit="mV", header={"uid": "second", "created_at": 7})
    network = live([amplifier(6), back], *stored)
    assert "is back with other channels" in network.said
    assert network.published()[1].max() == 6


def test_remedies_are_the_command_lines():
    with pytest.raises(ValueError, match="set_eeg_reference") as raised:
        fitted().apply(eeg().set_eeg_reference())
    assert "set_eeg" not in in_own_terms(str(raised.value))
    told = in_own_terms("To remove both, pass line_freq=[50, 16.7].")
    assert told == "To remove both, pass --line-freq 50,16.7."


def test_ctrl_c_gets_through_a_library_that_swallows_it(live, monkeypatch):
    pull_sample = live_fakes.Inlet.pull_sample

    def swallowing(inlet, timeout):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return pull_sample(inlet, timeout)

    monkeypatch.setattr(live_fakes.Inlet, "pull_sample", swallowing)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        network = live([amplifier()])
    finally:
        signal.signal(signal.SIGINT, before)
    assert "Stopped." in network.said
    assert network.now < 2
