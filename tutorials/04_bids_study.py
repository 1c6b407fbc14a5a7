"""
From a BIDS folder to the study page
====================================

One command cleans a whole data set. It writes a BIDS derivative, and a page that shows
which recordings need a look. This needs the ``bids`` extra.
"""

# %%
# First make a small data set, from a minute of each of six people. With your own, skip
# this step.

# sphinx_gallery_thumbnail_path = "images/study-page.png"
import tempfile
from pathlib import Path

import mne_bids

from mne_robustica import datasets

folder = Path(tempfile.mkdtemp())
for subject in (2, 6, 8, 9, 11, 13):
    raw = datasets.load_eegbci(subject, runs=3).crop(0, 60)
    raw.info["line_freq"] = 60
    raw.info["bads"] = ["T9"] if subject == 2 else []
    path = mne_bids.BIDSPath(f"{subject:02d}", task="motor", root=folder / "study")
    mne_bids.write_raw_bids(
        raw, path, format="BrainVision", allow_preload=True, verbose="error"
    )

# %%
# In a shell, the next step is:
#
# .. code-block:: sh
#
#    mne-robustica clean study --out cleaned
#
# Add ``--jobs 4`` for more processes, or ``--subjects 01 02`` to try a few first. The
# same command later does only what is still missing.
import subprocess
import sys

words = ["clean", "study", "--out", "cleaned"]
command = [sys.executable, "-m", "mne_robustica", *words]
run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
print(run.stdout + run.stderr)

# %%
# Open ``folder / "cleaned" / "index.html"`` in a browser. Failures, warnings and
# outliers come first, and each name links to that recording's report.
#
# .. image:: /images/study-page.png
#    :alt: The study page, with a plot of each figure, the methods, and the recordings
#
# ``summary.csv`` has the same figures for a script.
import csv

with (folder / "cleaned" / "summary.csv").open(encoding="utf-8", newline="") as file:
    for row in csv.DictReader(file):
        print(row["name"], row["status"], "brain removed:", row["brain_removed"])

# %%
# A cleaned recording opens like any other, with its events and its bad channels.
path = mne_bids.BIDSPath(
    "02", task="motor", description="clean", datatype="eeg", root=folder / "cleaned"
)
cleaned = mne_bids.read_raw_bids(path)
print(cleaned.annotations, cleaned.info["bads"])

# %%
# Beside it lies a table with the label of each component, and the reason.
table = path.directory / "sub-02_task-motor_components.tsv"
with table.open(encoding="utf-8", newline="") as file:
    rows = list(csv.DictReader(file, delimiter="\t"))
artifacts = [row for row in rows if row["label"] != "brain"]
for row in artifacts[:5]:
    print(row["component"], row["label"], row["status_description"], sep=": ")

# %%
# If you disagree, change the label, as a rule in a spreadsheet, and run the same
# command. It redoes this recording alone, with no new fit. Here we keep the artifact
# that has the least evidence.
min(artifacts, key=lambda row: float(row["evidence"]))["label"] = "brain"
with table.open("w", encoding="utf-8", newline="") as file:
    writer = csv.DictWriter(file, list(rows[0]), delimiter="\t")
    writer.writeheader()
    writer.writerows(rows)
run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
print(run.stdout)
