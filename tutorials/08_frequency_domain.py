"""
Rhythms, in the frequency domain
================================

A steady rhythm is nearly Gaussian in time, so ICA separates it poorly. Its spectrum
is a few large values among many small ones, which is as far from Gaussian as can be.
"""

# %%
# With the eyes closed, the alpha rhythm is strong.
import matplotlib.pyplot as plt

from mne_robustica import RobustICA, datasets, metrics

raw = datasets.load_eegbci(subject=1, runs=2).crop(0, 59).filter(4, 40)
fits = {
    domain: RobustICA(20, domain=domain, kurtosis_sign=1, n_sources=3).fit(raw)
    for domain in ("time", "frequency")
}

# %%
# In time, the search goes for whatever bursts most. In frequency it finds purer
# rhythms.
figure, panels = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
for axes, (domain, ica) in zip(panels, fits.items(), strict=True):
    sources = ica.get_sources(raw).pick(range(3))
    spectrum = sources.compute_psd(picks="all", fmax=30, n_fft=512)
    for course, power in zip(sources.get_data(), spectrum.get_data("all"), strict=True):
        share = metrics.spectral_concentration(course, raw.info["sfreq"])
        axes.plot(spectrum.freqs, power, label=f"{share:.0%}")
    axes.set(title=f'domain="{domain}"', xlabel="Frequency (Hz)")
    axes.legend(title="Power at the peak")
panels[0].set_ylabel("Power per Hz")
plt.show()

# %%
# The filters are real, so the result is an ordinary ICA with ordinary maps.
fits["frequency"].plot_components(range(3))
