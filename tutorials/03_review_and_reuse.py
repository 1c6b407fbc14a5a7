"""
Review, overrule and reuse a cleaner
====================================

No automatic cleaner is always right. :class:`~mne_robustica.ArtifactCleaner` decides
in ``fit`` and acts in ``apply``, so you can look in between, and change its mind.
"""

# %%
# Twenty components are quick to review. The default is as many as the data hold.
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from mne_robustica import ArtifactCleaner, datasets, read_cleaner, remove_artifacts

raw = datasets.load_eegbci(subject=3, runs=3)
cleaner = ArtifactCleaner(n_components=20).fit(raw)
print(cleaner)

# %%
# Review
# ------
# The artifacts come first, each with its topography, its spectrum and the reason. Below
# are their time courses and the channels, before and after. In a window, a click on a
# component changes its label, and the traces follow.
cleaner.plot(raw)

# %%
# The same as a table, which needs pandas. A removal needs an evidence of 1.
artifacts = cleaner.to_data_frame().query("label != 'brain'")
for k, row in artifacts.iterrows():
    print(f"{k}: {row.label}, evidence {row.evidence:.1f}: {row.reason}")

# %%
# The label ``"brain"`` means "keep". The components mode keeps an artifact too, if much
# brain activity would be removed with it. The figure and the report call that one
# *spared*. Here it is the heartbeat.
whole = remove_artifacts(raw, mode="components", n_components=20)
for k, reason in whole.spared.items():
    print(f"{k}: {reason}")

# %%
# To look for an artifact that was missed, open ``whole.report()``. Its last section has
# the kept components as they are in the cleaned data, with the largest first.

# %%
# Overrule
# --------
# ``labels`` and ``bads`` are plain lists. An edit holds from the next ``apply`` on,
# with no new fit. Say that we doubt the artifact with the least evidence, and know that
# T9 had a poor contact.
proposed = cleaner.apply(raw)

doubtful = artifacts["evidence"].idxmin()
cleaner.labels[doubtful] = "brain"
cleaner.bads.append("T9")
edited = cleaner.apply(raw)

# %%
# Check what the edits changed. T9 is now interpolated, and the component is back. The
# other channels change a little too, as each is cleaned with the help of all.
change = (edited.get_data(units="uV") - proposed.get_data(units="uV")).std(axis=1)
figure, axes = plt.subplots(figsize=(9, 2.6), layout="constrained")
axes.bar(raw.ch_names, change)
axes.set(ylabel="Change (µV RMS)", xmargin=0.01)
axes.tick_params(axis="x", labelrotation=90, labelsize=7)
plt.show()

# %%
# Save and reuse
# --------------
# The file holds the fit and your edits, and no pickle.
with tempfile.TemporaryDirectory() as folder:
    fname = Path(folder) / "sub-03-cleaner.npz"
    cleaner.save(fname)
    saved = read_cleaner(fname)
print(saved.to_data_frame().loc[doubtful, "reason"])

# %%
# It cleans any Raw or Epochs with these channels. Reuse it while the cap stays on, as
# its topographies are those of one head and one session. ``saved.apply(later)`` returns
# the data alone, and ``remove_artifacts`` adds the quality metrics and the report.
later = datasets.load_eegbci(subject=3, runs=4)
cleaned = remove_artifacts(later, cleaner=saved)
for name in ("eog_removed", "brain_removed"):
    print(f"{name}: {cleaned.quality[name]:.2f}")
print("Interpolated:", cleaned.interpolated)
