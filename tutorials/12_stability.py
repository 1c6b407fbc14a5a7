"""
Which components would replicate?
=================================

The same data always give the same components, but that does not make each one real.
:func:`~mne_robustica.assess_stability` fits again on resampled blocks of time.
"""

# %%
from mne_robustica import RobustICA, assess_stability, datasets

raw = datasets.load_eegbci(subject=3, runs=[3, 4]).filter(1.0, None)
ica = RobustICA(20).fit(raw)

stability = assess_stability(ica, raw, n_runs=20)
stability.plot()

# %%
# A score is the share of its variance that a component has in common with its match.
# A low one means that the data do not fix the component: it is one mixture of several
# nearly Gaussian sources, or it rests on one brief event. Do not interpret it alone.
order = stability.scores.argsort()[::-1]
ica.plot_components(order[:4], title="Most stable")
ica.plot_components(order[-4:], title="Least stable")
