"""
Cleaning within cross-validation
================================

A cleaner that is fitted on all trials has seen the test trials.
:class:`~mne_robustica.ArtifactCleanerTransformer` is fitted on each training fold
alone, and cleans each test trial from that fit and the trial itself.

Here a subject imagines closing the left or the right fist.
"""

# %%
import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.decoding import CSP
from scipy.stats import binomtest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from mne_robustica import ArtifactCleanerTransformer, datasets

raw = datasets.load_eegbci(subject=1, runs=[4, 8]).filter(1.0, None)
epochs = mne.Epochs(raw, event_id=["T1", "T2"], tmin=-1, tmax=4, baseline=None)
X, y = epochs.get_data(), epochs.events[:, 2]


# %%
# The cleaner comes first, as it tells artifacts by their whole spectrum. The usual
# decoder follows: the mu and beta rhythms after the cue, common spatial patterns, and
# a linear discriminant.
def rhythms(X):
    """Return 8 to 30 Hz, from half a second after the cue."""
    filtered = mne.filter.filter_data(X, epochs.info["sfreq"], 8, 30)
    return filtered[:, :, epochs.times >= 0.5]


decoder = FunctionTransformer(rhythms), CSP(4, reg="oas"), LinearDiscriminantAnalysis()
pipelines = {
    "As recorded": make_pipeline(*decoder),
    "Cleaned": make_pipeline(ArtifactCleanerTransformer(epochs.info), *decoder),
}
with warnings.catch_warnings(record=True) as caught:
    correct = {
        name: int(np.sum(cross_val_predict(pipeline, X, y, cv=3) == y))
        for name, pipeline in pipelines.items()
    }
for warning in caught:
    print("Warning:", warning.message)

# %%
# The scores, with their 95 % binomial intervals:
figure, axes = plt.subplots(figsize=(6, 2), layout="constrained")
for name, count in correct.items():
    score, (low, high) = count / len(y), binomtest(count, len(y)).proportion_ci()
    print(f"{name}: {count} of {len(y)} trials, {score:.0%} ({low:.0%} to {high:.0%})")
    axes.errorbar([score], [name], xerr=[[score - low], [high - score]], fmt="o")
axes.axvline(0.5, color="0.6", linestyle=":", label="Chance")
axes.set(xlabel="Share of trials decoded", xlim=(0, 1), ylim=(1.6, -0.6))
axes.legend(loc="upper left", frameon=False)

# %%
# An interval that crosses the dotted line is no better than chance. Thirty trials
# cannot show a small difference, and cleaning seldom raises a score. It may even lower
# one. In this task the cue stands on the left or the right of the screen, so a decoder
# can learn where the eyes went. Clean to make it likelier that a score comes from the
# brain.
