"""
Localise sources after cleaning
===============================

Removing a component changes the topography of every source a little, and lowers the
rank of the data. An inverse method must be told of both. Here a known dipole is added
to a real recording, and found again in a spherical head. :doc:`/sources` has the rules.
"""

# %%
# Apply the average reference before cleaning. MNE's inverse methods need it as a
# projector.
import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_robustica import datasets, remove_artifacts

raw = datasets.load_eegbci(subject=1, runs=[3]).crop(0, 120).filter(1.0, None)
raw.set_eeg_reference(projection=True)

sphere = mne.make_sphere_model("auto", "auto", raw.info)
grid = mne.setup_volume_source_space(pos=7.0, sphere=sphere, mindist=1.0)
forward = mne.make_forward_solution(raw.info, None, grid, sphere)
places = forward["source_rr"]

# %%
# A strong dipole, of 200 nAm, responds for 0.1 s to each event. It lies in the left
# frontal lobe, near the eyes.
source = np.linalg.norm(places - sphere["r0"] - [-0.025, 0.055, 0.01], axis=1).argmin()
topography = forward["sol"]["data"][:, 3 * source + 1]
events = mne.make_fixed_length_events(raw, start=1.0, stop=118.0, duration=0.6)
events[:, 0] += np.random.default_rng(0).integers(0, 30, len(events))
pulses = np.bincount(events[:, 0] - raw.first_samp, minlength=raw.n_times)
course = 200e-9 * np.convolve(pulses, np.hanning(17), "same")
raw[:] = raw.get_data() + np.outer(topography, course)
raw.apply_proj()

# %%
# Clean the data. Then give the forward model the same filter.
cleaned = remove_artifacts(raw, mode="components", events=events)
filtered = cleaned.cleaner.apply(forward)
print("Rank:", cleaned.rank)


# %%
# Pass that rank wherever MNE takes one. The data are not filtered a second time: the
# covariances and the average come from the cleaned recording.
def beamform(inst, forward, rank):
    epochs = mne.Epochs(inst, events, tmin=-0.3, tmax=0.05, baseline=(None, -0.1))
    noise = mne.compute_covariance(epochs, tmax=-0.1, rank=rank)
    active = mne.compute_covariance(epochs, tmin=-0.05, rank=rank)
    filters = mne.beamformer.make_lcmv(
        epochs.info, forward, active, noise_cov=noise, rank=rank, pick_ori="max-power"
    )
    estimate = mne.beamformer.apply_lcmv(epochs.average(), filters)
    return np.abs(estimate.crop(-0.02, 0.02).data.mean(axis=1))


targeted = remove_artifacts(raw, events=events)
estimates = {
    "No cleaning": beamform(raw, forward, "info"),
    "Components, plain forward": beamform(cleaned.inst, forward, cleaned.rank),
    "Components, filtered forward": beamform(cleaned.inst, filtered, cleaned.rank),
    "Targeted, plain forward": beamform(targeted.inst, forward, targeted.rank),
}

# %%
# In this side view the circle is the dipole, and the cross is each estimate's peak. The
# targeted mode changes only the seconds that hold an artifact, so it takes the forward
# model as it is.
figure, panels = plt.subplots(1, 4, figsize=(11, 3.6), layout="constrained")
_, y, z = places.T
for axes, (title, values) in zip(panels, estimates.items(), strict=True):
    order, peak = np.argsort(values), values.argmax()
    axes.scatter(y[order], z[order], 55, values[order], marker="s", cmap="Blues")
    axes.plot(y[source], z[source], "o", color="#c8553d", fillstyle="none", ms=14)
    axes.plot(y[peak], z[peak], "+", color="#f2a541", ms=10, mew=2)
    error = 1e3 * np.linalg.norm(places[peak] - places[source])
    axes.set(title=f"{title}\n{error:.0f} mm from the dipole", aspect="equal")
    axes.set_axis_off()
    axes.title.set_fontsize(11)
plt.show()
