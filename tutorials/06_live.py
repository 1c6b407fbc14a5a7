"""
Cleaning as the data arrive
===========================

A brain-computer interface cannot wait for the end of the recording. A stream cleans
chunk by chunk, a tenth of a second late. Here a recording stands in for the amplifier,
so nothing opens a connection.
"""

# %%
# Fit a cleaner to one minute. The data need no filter.
import matplotlib.pyplot as plt
import numpy as np

from mne_robustica import ArtifactCleaner, datasets

calibration = datasets.load_eegbci(subject=2, runs=3).crop(0, 60)
cleaner = ArtifactCleaner().fit(calibration)
stream = cleaner.stream(delay=0.1)
print(cleaner, stream, sep="\n")

# %%
# The data to clean are from a later run. We let the electrode C3 come loose after four
# seconds, and lose half a second of all channels after eight.
raw = datasets.load_eegbci(subject=2, runs=4).crop(0, 12)
data, times = raw.get_data(), raw.times
noise = np.random.default_rng(0).normal(scale=5e-3, size=np.sum(times >= 4))
data[raw.ch_names.index("C3"), times >= 4] += noise
data[:, (times >= 8) & (times < 8.5)] = np.nan

# %%
# Each call returns as many samples as it is given. ``stream.unrepaired`` flags those of
# them that a decoder should not trust.
outputs, flags = [], []
for start in range(0, len(times), 4):
    outputs.append(stream.process(data[:, start : start + 4]))
    flags.append(stream.unrepaired)
print("Interpolated at the end:", stream.interpolated)

# %%
# The output is ``stream.delay_samples`` late. Take that out, to compare it with the
# recording.
late = stream.delay_samples
cleaned, unrepaired = np.hstack(outputs)[:, late:], np.hstack(flags)[late:]
figure, panels = plt.subplots(3, sharex=True, figsize=(8, 5), layout="constrained")
for axes, name in zip(panels, ["Fp1", "C3", "O1"], strict=True):
    row = raw.ch_names.index(name)
    axes.plot(times, 1e6 * raw.get_data(name)[0], "0.7", lw=0.8, label="As recorded")
    axes.plot(times[:-late], 1e6 * cleaned[row], lw=0.8, label="Streamed")
    style = {"color": "C3", "alpha": 0.2, "transform": axes.get_xaxis_transform()}
    axes.fill_between(times[:-late], 0, 1, unrepaired, label="Unrepaired", **style)
    axes.set(ylabel=f"{name} (µV)", xlim=(0, 12))
panels[-1].set(xlabel="Time (s)")
figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)

# %%
# The blinks have gone from Fp1, and O1 is nearly as it was. From the fourth second on,
# C3 comes from the other channels, and follows what it would have recorded.
#
# :doc:`../live` shows how to connect a stream to Lab Streaming Layer.
