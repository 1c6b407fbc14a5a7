"""
Clean data in one call
======================

:func:`~mne_robustica.remove_artifacts` separates a recording, finds blinks,
saccades, heartbeat, muscle, line noise, bad channels and movements, takes them out, and
measures the result.
"""

# %%
# Pass the recording as it is. It needs no filter, EOG channel or ECG channel. The
# targeted mode takes an artifact only from the times and frequencies that hold it.
from mne_robustica import datasets, remove_artifacts

raw = datasets.load_eegbci(subject=3, runs=[3, 4])
cleaned = remove_artifacts(raw)

# %%
# The blinks go, and the rest hardly changes.
import matplotlib.pyplot as plt

channels = ["Fp1", "Fp2", "Cz", "Oz"]
figure, panels = plt.subplots(
    4, figsize=(9, 4.5), sharex=True, sharey=True, layout="constrained"
)
for inst, label, colour in (
    (raw, "Before", "#c8553d"),
    (cleaned.inst, "After", "#1f4e79"),
):
    part = inst.copy().filter(1, 40, verbose=False).crop(20, 30)
    for axes, name in zip(panels, channels, strict=True):
        trace = part.get_data(name, units="uV")[0]
        axes.plot(part.times, trace, color=colour, linewidth=0.8, label=label)
        axes.set(ylabel=f"{name} (µV)", xlim=(0, 10))
        axes.spines[["top", "right"]].set_visible(False)
panels[-1].set_xlabel("Time (s)")
figure.legend(
    *panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2
)
plt.show()

# %%
# Check ``brain_removed`` first: the share of the amplitude that went and looks like
# cortex, in the worst ten seconds. ``brain_error`` is how far the cleaning changes the
# scalp map of a faint brain source. NaN means that an artifact was not seen.
for name, value in cleaned.quality.items():
    print(f"{name}: {value:.2f}")
print("Repairs:", cleaned.repairs.count())
print("Interpolated channels:", cleaned.interpolated)

# %%
# ``cleaned.report().save("report.html")`` writes a page with these figures, a timeline
# of the repairs, and the spectra before and after. See :doc:`/cleaning` for how this
# mode compares with ICLabel, ASR and GEDAI.
#
# When to remove whole components
# -------------------------------
#
# The targeted mode varies in time. Source localisation needs one fixed spatial filter.
# The components mode is one, but it loses more of the brain's signal.
fixed = remove_artifacts(raw, mode="components")
print(f"brain_error: {fixed.quality['brain_error']:.2f}")
for kind, components in fixed.removed.items():
    for k in components:
        print(f"{kind}, component {k}: {fixed.reasons[k]}")

# %%
# A component that holds an artifact, but also much brain signal, stays in.
# ``fixed.spared`` lists any such, with the reason.
#
# The decomposition is an ordinary ICA, and ``fixed.ica.apply(raw.copy())`` gives
# ``fixed.inst``. To overrule a label in either mode, edit ``fixed.cleaner``, as in
# :doc:`03_review_and_reuse`.
fixed.ica.plot_components(fixed.removed["eog"])
