import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.ecg_data import ludb, ludb_beats
from mne_robustica._atrial.qrs import UNGROUPED, find_beats
from mne_robustica._atrial.record import read_record
from mne_robustica._atrial.windows import working_leads
from mne_robustica.datasets._simulation import bumps
from tests.helpers import may_warn


def test_beats_are_timed_between_samples_and_grouped_by_shape():
    rng = np.random.default_rng(0)
    times, beats = np.arange(2000) / 200, 0.5 + np.cumsum(rng.uniform(0.5, 0.8, 12))
    kinds = np.array([0, 0, 1, 0, 0, 1, 0, UNGROUPED, 0, 1, 0, 0])
    shapes = [bumps(times, beats[kinds == k], 0.015) for k in (0, 1, UNGROUPED)]
    found = find_beats(rng.standard_normal((8, 3)) @ shapes, 200)
    assert_array_equal(found.groups, kinds)
    errors = (found.times - beats)[kinds == 0]
    assert_allclose(errors, 0, atol=0.004)
    assert errors.std() < 0.0003


@may_warn("a step or pulse")  # two records have one
def test_beats_agree_with_the_cardiologists_marks_in_ludb(real_data):
    n_marked = n_missed = n_extra = 0
    for case in ludb():
        marks = ludb_beats(int(case.name))
        leads = working_leads(read_record(case.raw), slice(0, case.raw.n_times))
        found = find_beats(leads, 200).times
        # The first and the last beats of a record are not marked.
        found = found[(found > marks[0] - 0.15) & (found < marks[-1] + 0.15)]
        close = (
            np.abs(found[:, None] - marks) <= 0.15
        )  # the tolerance of ANSI/AAMI EC57
        n_marked += len(marks)
        n_missed += (~close.any(axis=0)).sum()
        n_extra += len(found) - close.any(axis=0).sum()
    assert n_marked > 300
    assert max(n_missed, n_extra) <= 0.01 * n_marked
