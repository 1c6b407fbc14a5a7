"""Interruptions, local processes, and a real cluster on loopback."""

import errno
import os
import re
import signal
import socket
import sys
import time
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from mne_robustica import read_ica
from mne_robustica._batch import runners
from mne_robustica._batch.destination import Destination
from mne_robustica._batch.job import Job
from mne_robustica._io.files import exclusive
from tests.cli.helpers import (
    LOOPBACK,
    run,
    saved,
    stamps,
    start,
    statuses,
    summary,
    write,
)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture(scope="module")
def cohort(small_eeg, tmp_path_factory):
    """Give six files, and the results of one undisturbed process."""
    folder = tmp_path_factory.mktemp("cohort")
    files = [saved(small_eeg.copy().crop(k), folder / f"{k}.fif") for k in range(6)]
    assert run("fit", *files, "--out", folder / "out") == 0
    return files, folder / "out"


def assert_same_results(out, expected):
    ours, theirs = (
        [row | {"input": ""} for row in summary(x)] for x in (out, expected)
    )
    assert ours == theirs
    assert stamps(out).keys() == stamps(expected).keys()
    for file in expected.glob("*-ica.fif"):
        ours, theirs = (read_ica(f).unmixing_matrix_ for f in (out / file.name, file))
        assert_array_equal(ours, theirs)
    assert not list(out.rglob("*partial*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stop", "jobs"), [("SIGINT", 1), ("SIGINT", 2), ("SIGKILL", 2)]
)
def test_an_interrupted_run_resumes(cohort, tmp_path, stop, jobs):
    files, expected = cohort
    command = "fit", *files, "--out", tmp_path
    process = start(*command, "--jobs", jobs)
    finished = process.stdout.readline().split(".fif")[0][-1]
    process.send_signal(getattr(signal, stop))
    errors = process.communicate(timeout=60)[1]  # returns once the workers are gone too
    assert process.returncode == (130 if stop == "SIGINT" else -signal.SIGKILL)
    assert "Traceback" not in errors
    before = stamps(tmp_path)
    assert len(before) < 12
    assert run(*command) == 0
    assert stamps(tmp_path)[f"{finished}-ica.fif"] == before[f"{finished}-ica.fif"]
    assert_same_results(tmp_path, expected)


class Crash:
    def __reduce__(self):
        return os._exit, (1,)


@pytest.mark.slow
def test_a_process_that_dies_costs_only_its_job(tmp_path):
    jobs = [Job("absent", "a", "fit", {"x": Crash()}), Job("absent", "b", "fit", {})]
    first, second = runners.run_in_processes(jobs, Destination(tmp_path), 1)
    assert "process died" in first.message
    assert "no such file" in second.message


@pytest.mark.slow
def test_a_cluster_survives_a_killed_worker(cohort, tmp_path):
    distributed = pytest.importorskip("distributed")
    files, expected = cohort
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, **LOOPBACK
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        processes = client.run(os.getpid)
        process = start(
            "fit", *files, "--out", tmp_path, "--scheduler", cluster.scheduler_address
        )
        deadline = time.monotonic() + 120
        while not list(tmp_path.glob(".*/*.partial/*")):
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.01)
        busy = next(worker for worker, tasks in client.processing().items() if tasks)
        os.kill(processes[busy], signal.SIGKILL)
        process.communicate(timeout=180)
        assert busy not in client.nthreads()
    assert process.returncode == 0
    assert_same_results(tmp_path, expected)


def test_an_absent_scheduler_is_one_line(cohort, tmp_path, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(runners, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert run("fit", cohort[0][0], "--out", tmp_path, "--scheduler", address) == 1
    assert "Cannot reach a Dask scheduler" in capsys.readouterr().err
    assert statuses(tmp_path) == ["pending"]


def test_a_scheduler_without_workers_that_then_goes_away(cohort, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(runners, "_PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr(runners, "_CONNECT_SECONDS", 2)
    lines = []
    with distributed.LocalCluster(
        n_workers=0, processes=False, protocol="tcp", **LOOPBACK
    ) as cluster:

        def close_once_told(line):
            lines.append(line)
            cluster.close()

        for module in ("batch", "main"):
            monkeypatch.setattr(
                f"mne_robustica._cli.{module}.complain", close_once_told
            )
        command = "fit", cohort[0][0], "--out", tmp_path
        assert run(*command, "--scheduler", cluster.scheduler_address) == 1
    waiting, gone = lines
    assert "has no workers" in waiting
    assert "went away" in gone
    assert all("same command resumes" in line for line in lines)
    assert statuses(tmp_path) == ["pending"]
    assert run(*command, "--no-report") == 0


def test_two_runs_cannot_share_a_folder(cohort, capsys):
    files, out = cohort
    with exclusive(out / ".mne-robustica" / "lock"):
        assert run("fit", *files, "--out", out) == 1
    assert "Another run" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:flock not supported")
@pytest.mark.parametrize("cause", ["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def test_a_killed_run_without_locks_leaves_a_file_that_is_named(
    cohort, tmp_path, monkeypatch, capsys, cause
):
    def refuse(*_):
        raise OSError(getattr(errno, cause), "no locks here")

    monkeypatch.setattr("fcntl.flock", refuse)
    command = "fit", cohort[0][0], "--out", tmp_path, "--no-report"
    state = tmp_path / ".mne-robustica"
    state.mkdir()
    with exclusive(state / "lock"):
        held = {file: file.read_bytes() for file in state.iterdir()}
    for file, content in held.items():  # as if it had not lived to remove them
        file.write_bytes(content)
    assert run(*command) == 1
    Path(re.search("delete (.*), and run", capsys.readouterr().err)[1]).unlink()
    assert run(*command) == 0


def test_a_scratch_path_holds_a_long_name_once(small_eeg, tmp_path, monkeypatch):
    task, seen, replace = "x" * 100, [], Path.replace
    write(small_eeg, tmp_path / "study", "01", task)

    def watched(path, target):
        seen.append(path)
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", watched)
    assert (
        run("clean", tmp_path / "study", "--out", tmp_path / "out", "--no-report") == 0
    )
    assert {str(path).count(task) for path in seen} == {0, 1}


@pytest.mark.slow
def test_no_wait_for_a_process_is_without_a_timeout(tmp_path, monkeypatch):
    """On Windows, such a wait is deaf to Ctrl-C."""

    def interrupted(futures, timeout=None, return_when=None):
        assert timeout < 2
        raise KeyboardInterrupt

    monkeypatch.setattr(runners, "wait", interrupted)
    jobs = [Job("absent", "a", "fit", {})]
    with pytest.raises(KeyboardInterrupt):
        next(runners.run_in_processes(jobs, Destination(tmp_path), 1))


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(cohort, tmp_path):
    import termios

    reader, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    start("fit", cohort[0][0], "--out", tmp_path, stderr=terminal).communicate()
    assert "0/1 [" in os.read(reader, 4096).decode()
    for descriptor in (reader, terminal):
        os.close(descriptor)
