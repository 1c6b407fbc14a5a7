"""
Short records without whitening
===============================

Whitening makes the outputs exactly uncorrelated. True sources in a short block are
not, so whitening puts a floor under the error. RobustICA can do without it.
"""

# %%
# Five binary sources, 150 samples, and no noise. The paper's mixtures are orthogonal.
import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import ortho_group

from mne_robustica import RobustICA, datasets, metrics, robustica

MODES = {
    "Whitened": {},
    "Orthogonal\ndeflation": {"whiten": False, "deflation": "orthogonal"},
    "Regression": {"whiten": False},
    "Regression,\nrefined": {"whiten": False, "refine": "kurtosis"},
}
rng = np.random.default_rng(0)
MIXINGS = {
    "Orthogonal mixtures": lambda: ortho_group.rvs(5, random_state=rng),
    "Any mixtures": lambda: rng.standard_normal((5, 5)),
}

figure, panels = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
for axes, (title, draw) in zip(panels, MIXINGS.items(), strict=True):
    for _ in range(20):
        sources = rng.choice([-1.0, 1.0], (5, 150))
        X = draw() @ sources
        found = [robustica(X, center=False, **mode).sources for mode in MODES.values()]
        errors = [metrics.smse(sources, estimate) for estimate in found]
        axes.plot(list(MODES), 10 * np.log10(errors), "o", color="C0", alpha=0.3)
    axes.set(title=title, xmargin=0.15)
panels[0].set_ylabel("Error (dB)")
plt.show()

# %%
# Orthogonal deflation passes the floor, but only for an orthogonal mixture.
# Regression suits any mixture, but makes the outputs uncorrelated again.
# ``refine="kurtosis"`` runs each filter once more on the whole data, and does both.
#
# The option is the same on a recording, here a 12-lead ECG (Kalyakulina et al.). Four
# of its leads are sums of two others, so there are eight components.
ica = RobustICA(whiten=False).fit(datasets.load_ludb(38))
print("Kurtosis:", ica.kurtosis_.round(1))
