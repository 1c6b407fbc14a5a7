import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_robustica import RobustICA, assess_stability
from tests.helpers import (
    as_epochs,
    as_raw,
    correlations,
    mixed_raw,
    mixture,
    sources_of,
)


@pytest.mark.parametrize("form", [lambda raw: raw, as_epochs])
@pytest.mark.parametrize("refine", [None, "likelihood"])
def test_true_sources_score_above_a_gaussian_subspace(form, refine):
    sources, mixing = mixture()
    sources[4:] = np.random.default_rng(1).standard_normal((4, 4000))
    inst = form(as_raw(1e-5 * mixing @ sources))
    ica = RobustICA(refine=refine).fit(inst)
    scores = assess_stability(ica, inst).scores
    true = correlations(sources_of(ica, inst), sources[:4]).max(axis=1) > 0.9
    assert true.sum() == 4
    assert scores[true].min() > max(0.9, scores[~true].max())
    assert 0 <= scores.min() <= scores.max() <= 1


@pytest.mark.slow
def test_jobs_do_not_change_the_scores_and_the_plot_shows_them(capfd):
    raw = mixed_raw()[0]
    ica = RobustICA(n_sources=2, reference="C3").fit(raw)
    one = assess_stability(ica, raw, n_runs=4, verbose="info")
    assert "4/4" in capfd.readouterr().err
    assert_array_equal(assess_stability(ica, raw, n_runs=4, n_jobs=2).runs, one.runs)
    bars = one.plot(show=False).axes[0].patches
    assert sorted(bar.get_height() for bar in bars) == sorted(one.scores)


def test_bad_input_is_named():
    raw = mixed_raw()[0]
    with pytest.raises(ValueError, match="fitted RobustICA"):
        assess_stability(RobustICA(), raw)
    with pytest.raises(ValueError, match="n_runs"):
        assess_stability(RobustICA().fit(raw), raw, n_runs=0)
