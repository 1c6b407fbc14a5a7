"""
Asking for one source
=====================

RobustICA extracts one source at a time, so it can stop at the one that you want. Say
which by the sign of its kurtosis, or by a reference signal.
"""

# %%
# We add two things to real EEG: line noise, and a faint real heartbeat (Bousseljot et
# al., 1995). Another lead of that ECG becomes the ``ECG`` channel.
import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_robustica import RobustICA, datasets

eeg = datasets.load_eegbci(subject=2, runs=3).filter(1.0, None)
ecg = datasets.load_ptb().filter(1, 40, picks="all").resample(eeg.info["sfreq"])
heart, lead = (np.resize(ecg.get_data(name), eeg.n_times) for name in ("v5", "i"))
line = np.sin(2 * np.pi * 50 * eeg.times)

x, y, _ = np.array([channel["loc"][:3] for channel in eeg.info["chs"]]).T
added = np.outer(6e-6 * x / x.max(), heart / heart.std()) + np.outer(8e-4 * y, line)
raw = mne.io.RawArray(eeg.get_data() + added, eeg.info)
info = mne.create_info(["ECG"], raw.info["sfreq"], "ecg")
raw.add_channels([mne.io.RawArray([lead], info)], force_update_info=True)

# %%
# By sign
# -------
# A sine is flatter than a Gaussian, so its kurtosis is negative. Blinks and other
# bursts are peaked, so theirs is positive.
by_sign = RobustICA(kurtosis_sign=[-1, 1]).fit(raw)
print("Kurtosis:", by_sign.kurtosis_.round(1))

# %%
# By reference
# ------------
# The heartbeat is too weak for a blind separation. A reference finds it, although
# that lead shows the beats in another shape.
guided = RobustICA(n_sources=1, reference="ECG").fit(raw)

for name, ica in (("Blind", RobustICA().fit(raw)), ("With the reference", guided)):
    r = np.corrcoef(heart, ica.get_sources(raw).get_data())[0, 1:]
    print(f"{name}: the best component has r = {abs(r).max():.2f} with the heartbeat")

# %%
figure, (top, bottom) = plt.subplots(2, figsize=(9, 4), layout="constrained")
top.plot(raw.times[:80], by_sign.get_sources(raw).get_data()[0, :80], linewidth=0.8)
top.set_title("kurtosis_sign=-1")
bottom.plot(
    raw.times[:1280], guided.get_sources(raw).get_data()[0, :1280], linewidth=0.8
)
bottom.set(title='reference="ECG"', xlabel="Time (s)")
plt.show()

# %%
# The other components are what remains, so ``guided.apply(raw, exclude=[0])`` takes
# out exactly the regression on this source. A source as weak as this one still holds
# much EEG, which would go with it.
