import csv
import functools
import html
import re
import signal
import subprocess
import sys

import pytest

from mne_robustica._cli.main import main

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None}
QUICK = ("--n-sources", 1)


def run(*words):
    try:
        return main([str(word) for word in words])
    except SystemExit as exit:
        return exit.code


def start(*words, **options):
    command = [sys.executable, "-m", "mne_robustica", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A shell's background job ignores Ctrl-C, and would pass that on.
    listen = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(command, text=True, preexec_fn=listen, **pipes | options)


def summary(out):
    with (out / "summary.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def statuses(out):
    return [row["status"] for row in summary(out)]


def saved(raw, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, overwrite=True, verbose="error")
    return path


def stamps(folder):
    return {p.name: p.stat().st_mtime_ns for p in folder.glob("*-*") if p.is_file()}


def text_of(page):
    return html.unescape(re.sub("<[^<>]*>", "", page.read_text(encoding="utf-8")))


def write(raw, root, subject, task, format="BrainVision", datatype="eeg", **more):
    mne_bids = pytest.importorskip("mne_bids")
    path = mne_bids.BIDSPath(subject, task=task, datatype=datatype, root=root, **more)
    options = {"allow_preload": True, "format": format, "verbose": "error"}
    return mne_bids.write_raw_bids(raw, path, **options)


def read_cleaned(out, subject="01", task="rest", **more):
    mne_bids = pytest.importorskip("mne_bids")
    more = {"description": "clean", "datatype": "eeg"} | more
    path = mne_bids.BIDSPath(subject, task=task, root=out, **more)
    return mne_bids.read_raw_bids(path, verbose="error")


def contents(folder):
    files = (x for x in folder.rglob("*") if x.is_file() and x.name != "lock")
    return {file: file.read_bytes() for file in files}
