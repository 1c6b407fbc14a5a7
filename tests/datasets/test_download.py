"""Downloads, against a server on loopback."""

import functools
import hashlib
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import numpy as np
import pytest

from mne_robustica import datasets
from mne_robustica.datasets import _download

CONTENT = b"some samples"


@pytest.fixture
def refusals():
    """The statuses with which the mirror answers, before it serves files."""
    return []


@pytest.fixture
def mirror(tmp_path, monkeypatch, refusals):
    class Handler(SimpleHTTPRequestHandler):
        def send_head(self):
            return self.send_error(refusals.pop()) if refusals else super().send_head()

    (tmp_path / "mirror").mkdir()
    monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda _: None))
    handler = functools.partial(Handler, directory=tmp_path / "mirror")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv(
            _download.MIRROR_VARIABLE, f"http://127.0.0.1:{server.server_port}/"
        )
        monkeypatch.setenv("MNE_DATA", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setitem(
            _download.registry(), "x.dat", hashlib.sha256(CONTENT).hexdigest()
        )
        yield tmp_path / "mirror" / "x.dat"
        server.shutdown()


def test_a_file_is_fetched_once_and_again_if_damaged(mirror, tmp_path):
    mirror.write_bytes(CONTENT)
    cached = _download.fetch("x.dat")
    assert cached.is_relative_to(tmp_path / "cache")
    cached.write_bytes(b"damaged")
    assert _download.fetch("x.dat").read_bytes() == CONTENT
    mirror.unlink()
    assert _download.fetch("x.dat").read_bytes() == CONTENT


@pytest.mark.parametrize(("served", "cause"), [(None, "404"), (CONTENT[:4], "SHA-256")])
def test_a_failure_says_what_to_do_and_leaves_no_file(mirror, tmp_path, served, cause):
    if served:
        mirror.write_bytes(served)
    with pytest.raises(ConnectionError, match=f"{cause}.*{_download.MIRROR_VARIABLE}"):
        _download.fetch("x.dat")
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_busy_server_is_asked_again(mirror, refusals):
    mirror.write_bytes(CONTENT)
    refusals.append(503)
    assert _download.fetch("x.dat").read_bytes() == CONTENT
    assert not refusals


def test_asking_again_has_an_end(mirror, refusals):
    refusals += [503] * 10
    with pytest.raises(ConnectionError, match="503"):
        _download.fetch("x.dat")
    assert len(refusals) == 6


def test_unknown_records_are_refused_before_any_download(mirror):
    with pytest.raises(ValueError, match="subject must be from 1 to 109"):
        datasets.load_eegbci(110, 1)
    with pytest.raises(ValueError, match=r"record must be one of \[2, "):
        datasets.load_ludb(0)


def test_real_recordings_have_their_documented_shape_and_credit(real_data):
    eeg, ludb, ptb = (
        datasets.load_eegbci(1, 1),
        datasets.load_ludb(38),
        datasets.load_ptb(),
    )
    for raw, shape, sfreq, author in [
        (eeg, (64, 9760), 160, "Schalk"),
        (ludb, (12, 5000), 500, "Kalyakulina"),
        (ptb, (15, 38400), 1000, "Bousseljot"),
    ]:
        assert (raw.get_data().shape, raw.info["sfreq"]) == (shape, sfreq)
        assert author in raw.info["description"]
    assert "Fp1" in eeg.get_montage().ch_names
    assert set(ludb.get_channel_types()) == {"ecg"}
    assert np.allclose(np.ptp(ludb.get_data(), axis=1), 1e-3, rtol=0.01)
