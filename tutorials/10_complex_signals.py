"""
Complex signals
===============

:func:`~mne_robustica.robustica` takes complex arrays as they are. The sources may be
circular, as QPSK is, or not, as BPSK is.
"""

# %%
# Four antennas receive three transmitters, and some noise.
import matplotlib.pyplot as plt
import numpy as np

from mne_robustica import metrics, robustica

rng = np.random.default_rng(0)
levels = np.array([-3, -1, 1, 3]) / np.sqrt(10)
sources = np.array(
    [
        rng.choice([-1, 1], 1000),
        1j ** rng.integers(4, size=1000),
        rng.choice(levels, 1000) + 1j * rng.choice(levels, 1000),
    ]
)
mixing = rng.standard_normal((4, 3, 2)) @ [1, 1j]
X = mixing @ sources + 0.05 * rng.standard_normal((4, 1000, 2)) @ [1, 1j]

result = robustica(X, n_components=3, kurtosis_sign=-1, refine="kurtosis", center=False)
print(f"Error: {10 * np.log10(metrics.smse(sources, result.sources)):.1f} dB")

# %%
# Each source comes back up to a phase. Its kurtosis tells which it is: −2 for BPSK,
# −1 for QPSK and −0.68 for 16-QAM.
figure, panels = plt.subplots(1, 4, figsize=(9, 2.6), layout="constrained")
titles = ["One antenna", *(f"Kurtosis {k:.2f}" for k in result.kurtosis)]
for axes, signal, title in zip(
    panels, [X[0] / X[0].std(), *result.sources], titles, strict=True
):
    axes.plot(signal.real, signal.imag, ".", markersize=2)
    axes.set(title=title, aspect=1, xlim=(-2, 2), ylim=(-2, 2))
plt.show()
