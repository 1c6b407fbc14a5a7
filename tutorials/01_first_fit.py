"""
A first fit
===========

:class:`~mne_robustica.RobustICA` stands wherever ``mne.preprocessing.ICA`` does. Here
it separates two minutes of 64-channel EEG (Schalk et al., 2004), and removes blinks.
"""

# %%
# Fit on data that are high-passed at about 1 Hz, as for any ICA. No seed is needed:
# every run gives the same components.
from mne_robustica import RobustICA, datasets

raw = datasets.load_eegbci(subject=3, runs=3).filter(1.0, None)
ica = RobustICA(n_components=20).fit(raw)
print(ica)

# %%
# Everything else is MNE's own.
ica.plot_components(range(10))

# %%
# This recording has no EOG channel, so a forehead electrode stands in for one.
ica.exclude, scores = ica.find_bads_eog(raw, ch_name="Fp1")
for k in ica.exclude:
    print(f"Component {k}: r = {scores[k]:.2f}, kurtosis {ica.kurtosis_[k]:.1f}")

cleaned = ica.apply(raw.copy())

# %%
import matplotlib.pyplot as plt

figure, axes = plt.subplots(figsize=(9, 3), layout="constrained")
for inst, label in ((raw, "Before"), (cleaned, "After")):
    data, times = (
        inst.copy().crop(20, 30).get_data("Fp1", units="uV", return_times=True)
    )
    axes.plot(times, data[0], linewidth=0.8, label=label)
axes.set(title="Fp1", xlabel="Time (s)", ylabel="µV")
axes.legend()
plt.show()

# %%
# By default, the components are refined together by maximum likelihood. For the
# published method, which is faster but separates EEG less well, pass ``refine=None``.
