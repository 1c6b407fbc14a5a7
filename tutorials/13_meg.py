"""
Clean MEG
=========

:func:`~mne_robustica.remove_artifacts` builds its model of the head from the sensors in
``info``. It needs no MRI, and no EOG or ECG channel. This recording is simulated on a
Neuromag helmet, so that we know what the result should be.
"""

# %%
# Drop the EOG and ECG channels. Then let one SQUID jump, and make another sensor noisy.
import numpy as np

from mne_robustica import datasets, remove_artifacts

raw = datasets.simulate_meg("neuromag", artifacts=["eog", "ecg"]).raw.pick("meg")
truth = datasets.simulate_meg("neuromag", artifacts=[]).raw.pick("meg")
noise = np.random.default_rng(0).normal(0, 1e-10, raw.n_times)
raw["MEG 0711"] = raw.get_data("MEG 0711") + 5e-12 * (raw.times > 24)
raw["MEG 1132"] = raw.get_data("MEG 1132") + noise

# %%
# With real data, apply Maxwell filtering, projectors or homogeneous field correction
# first. The warnings name the two sensors.
cleaned = remove_artifacts(raw)
print("Interpolated:", cleaned.interpolated)
for k, reason in cleaned.reasons.items():
    print(f"Component {k}: {reason}")

# %%
# The blinks, the heartbeat and the jump go, and what is left follows the truth.
import matplotlib.pyplot as plt

channels = ["MEG 0121", "MEG 1531", "MEG 0711"]
figure, panels = plt.subplots(3, figsize=(9, 5), sharex=True, layout="constrained")
for inst, label, colour, width in (
    (raw, "Before", "#c8553d", 0.8),
    (truth, "Truth", "0.75", 2.5),
    (cleaned.inst, "After", "#1f4e79", 0.8),
):
    part = inst.copy().crop(20, 26)
    for axes, name in zip(panels, channels, strict=True):
        trace = part.get_data(name, units="fT")[0]
        axes.plot(20 + part.times, trace, color=colour, linewidth=width, label=label)
        axes.set(ylabel=f"{name} (fT)", xlim=(20, 26))
        axes.spines[["top", "right"]].set_visible(False)
panels[-1].set_xlabel("Time (s)")
figure.legend(
    *panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3
)
plt.show()

# %%
# With no truth to compare with, read the two measures of harm, and review the
# components. Each has a map for each type of sensor. :doc:`/meg` has more.
for name in ("brain_removed", "brain_error"):
    print(f"{name}: {cleaned.quality[name]:.2f}")
cleaned.cleaner.plot(raw)
