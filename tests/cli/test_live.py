"""The live command. Whatever opens an LSL socket runs where there is only loopback.

LSL looks for streams by multicast, and its servers bind every interface, whatever its
configuration says. So those tests run their scripts in a network namespace.
"""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mne_robustica import datasets, read_cleaner
from tests.cleaning.recordings import TEN_TWENTY, eeg, fitted

from .helpers import run

ISOLATED = ("unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh")
CONFIGURATION = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""


def isolated(name, tmp_path_factory):
    """Run a script. Return its folder, and what a reader received."""
    if importlib.util.find_spec("mne_lsl") is None:
        pytest.skip("MNE-LSL is not installed")
    if not shutil.which("unshare") or subprocess.call([*ISOLATED, "true"]):
        pytest.skip("there is no network namespace to keep LSL on loopback")
    folder = tmp_path_factory.mktemp("live")
    (folder / "lsl_api.cfg").write_text(CONFIGURATION)
    eeg().save(folder / "source_raw.fif", verbose="error")
    fitted().save(folder / "given-cleaner.npz")
    script = Path(__file__).with_name(name)
    with subprocess.Popen(
        [*ISOLATED, sys.executable, script, folder],
        env=os.environ | {"LSLAPICFG": str(folder / "lsl_api.cfg")},
        start_new_session=True,
    ) as process:
        try:
            assert process.wait(300) == 0
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    return folder, dict(np.load(folder / "received.npz"))


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    return isolated("live_session.py", tmp_path_factory)


@pytest.fixture(scope="module")
def connectors(tmp_path_factory):
    return isolated("live_connectors.py", tmp_path_factory)[1]


@pytest.mark.slow
@pytest.mark.parametrize("part", ["calibrated", "returned", "stored"])
def test_the_published_samples_are_cleaned_and_on_time(session, part):
    received, raw = session[1], eeg()
    data, times = received[f"{part}_data"], received[f"{part}_times"]
    given = received[f"{part}_given_data"]
    # The samples of the source that bear the same time stamps, within a millisecond.
    gaps = np.abs(times[:, None] - received[f"{part}_given_times"])
    is_paired = gaps.min(axis=1) < 1e-3
    data, given = data[is_paired], given[gaps.argmin(axis=1)[is_paired]]
    assert len(data) > 2 * raw.info["sfreq"]
    np.testing.assert_allclose(data[:, 19:], given[:, 19:], rtol=1e-6)

    # The ECG channel shows where in the recording the player was.
    distances = np.abs(raw.get_data()[19:].T - 1e-6 * given[:, None, 19:]).sum(axis=2)
    truth = datasets.simulate_eeg(duration=40.0, sfreq=160.0, artifacts=()).raw
    truth = 1e6 * truth.get_data(TEN_TWENTY).T[distances.argmin(axis=1)]
    after, before = (np.std(x[:, :19] - truth, axis=0).mean() for x in (data, given))
    assert after < 0.7 * before


@pytest.mark.slow
def test_the_description_is_the_sources(session):
    received = session[1]
    assert "<label>Fp1</label>" in str(received["description"])
    assert received["description"] == received["given_description"]


@pytest.mark.slow
def test_what_the_command_says_and_leaves(session):
    folder, received = session
    said = str(received["said"])
    for line in (
        "Waiting for amp's",
        "gone away",
        "is back",
        "100 ms late",
        "Stopped.",
    ):
        assert line in said
    assert "Traceback" not in said
    assert received["statuses"].tolist() == [0, 0]
    is_later = received["marker_times"] >= received["calibrated_times"][-1]
    assert received["markers"][is_later][:2].tolist() == [
        "BAD_unrepaired/start",
        "BAD_unrepaired/stop",
    ]
    assert "eog" in read_cleaner(folder / "a-cleaner.npz").labels


@pytest.mark.slow
@pytest.mark.parametrize(("route", "step"), [("command", 1e-8), ("callback", 1e-6)])
def test_a_connectors_stream_is_cleaned_in_its_own_unit(connectors, route, step):
    data, given = connectors[f"{route}_data"], eeg().get_data().T
    rows = (data[:, 21].astype(int) - 2**30) % len(given)  # from the sample counter
    np.testing.assert_allclose(step * data[:, 19:21], given[rows, 19:], atol=2e-8)
    truth = datasets.simulate_eeg(duration=40.0, sfreq=160.0, artifacts=()).raw
    truth = truth.get_data(TEN_TWENTY).T[rows]
    after, before = (
        np.std(x[:, :19] - truth, axis=0).mean() for x in (step * data, given[rows])
    )
    assert after < 0.7 * before
    assert sum("times larger" in text for text in connectors["told"]) == 1


@pytest.mark.slow
def test_lost_packets_lie_between_markers(connectors):
    counts, times = connectors["command_data"][:, 21], connectors["command_times"]
    np.testing.assert_allclose(np.diff(times), np.diff(counts) / 160, atol=2e-3)
    (last,) = np.flatnonzero(np.diff(counts) != 1)
    newest = np.flatnonzero(connectors["marker_times"] < times[last + 1])[-1]
    assert connectors["markers"][newest] == "BAD_unrepaired/start"
    assert connectors["marker_times"][newest] <= times[last]


@pytest.mark.slow
def test_a_twin_is_refused_and_never_takes_over(connectors):
    assert "2 streams are named" in str(connectors["refusal"])
    assert "is back" not in str(connectors["said"])


@pytest.fixture
def no_lsl(monkeypatch):
    """Make sure that nothing here can open a socket."""
    monkeypatch.setitem(sys.modules, "mne_lsl", None)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--delay 100", "delay must be from"),
        ("--calibrate 0", "a number above 0"),
        ("--calibrate 60 --cleaner a-cleaner.npz", "not allowed with"),
        ("--cleaner a-cleaner.npz --mode components", "--mode is for a calibration"),
        ("--cleaner missing.npz", "No such file"),
        ("--save a-cleaner.npz", "Pass --overwrite"),
        ("--save a.fif", "must end in .npz"),
        ("--save missing/a.npz", "does not exist"),
        ("--ch-names Cz,Pz,Cz", "'Cz' is given more than once"),
        ("--ch-types brain", "expected some of eeg"),
        ("--mode components --kinds burst", "Only the targeted mode"),
    ],
)
def test_bad_usage(no_lsl, tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    fitted().save("a-cleaner.npz")
    assert run("live", "amp", *words.split()) == 2
    assert message in capsys.readouterr().err


def test_without_the_extra(no_lsl, capsys):
    assert run("live", "amp") == 1
    assert "mne-robustica[live]" in capsys.readouterr().err
