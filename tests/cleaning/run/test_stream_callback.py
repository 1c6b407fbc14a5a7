"""The callback for MNE-LSL: units that the info has lost, and gaps in time."""

import functools
import warnings

import mne
import numpy as np
import pytest

from mne_robustica import ArtifactCleaner
from mne_robustica._cleaning.run.gaps import GapFinder, Verdict
from tests.cleaning.recordings import assert_same, eeg, fitted, meg
from tests.helpers import allowing

SFREQ, DELAY, N_TIMES = 160, 16, 1280
TIMES = 1000 + np.arange(N_TIMES) / SFREQ
both_modes = pytest.mark.parametrize("mode", ["targeted", "components"])


def volts():
    return eeg().get_data(stop=N_TIMES).T


def called(data, times=TIMES, info=None, size=7, cleaner=None, delay=0.1):
    """Return the output, its stamps and flags, the gaps, and the warnings."""
    stream, parts, gaps = (cleaner or fitted()).stream(delay), [], []
    info = info or eeg().info
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        for start in range(0, len(data), size):
            part = slice(start, start + size)
            output = stream.callback(data[part], times[part], info)
            parts.append((*output, stream.unrepaired))
            gaps += stream.gaps
    joined = (np.concatenate(x) for x in zip(*parts, strict=True))
    return *joined, gaps, [str(x.message) for x in told]


@functools.cache
def expected(mode="targeted"):
    return fitted(mode=mode).stream().process(volts().T).T


def error_left(output, start=0):
    """Return the distance from the right output, as a share of what that removes."""
    removed = expected()[DELAY:] - volts()[:-DELAY]
    errors = (output - expected())[DELAY:]
    return errors[start:].std(axis=0).mean() / removed[start:].std(axis=0).mean()


def sizes(common, **own):
    return np.array([own.get(name, common) for name in eeg().ch_names])


@both_modes
@pytest.mark.parametrize(
    ("factors", "said"),
    [
        (sizes(1e6), "1,000,000 times larger"),
        (sizes(1e3), "1,000 times larger"),
        (sizes(1e-6), "1,000,000 times smaller"),
        (sizes(1e6, Fp1=1e3, EOG=1, ECG=1e3), "1,000,000 times larger"),
        (sizes(1, Fp1=1e6), "unit: Fp1."),
    ],
)
def test_a_lost_unit_is_found_from_the_first_sample_on(mode, factors, said):
    output, *_, told = called(volts() * factors, cleaner=fitted(mode=mode))
    assert_same((output / factors).T, expected(mode).T, 1e-4)
    assert len(told) == 1
    assert said in told[0]


def test_only_the_channels_whose_unit_was_lost_are_converted():
    info = eeg().info
    for channel in info["chs"][5:]:
        channel["unit_mul"] = mne.io.constants.FIFF.FIFF_UNITM_MU
    output, *_, told = called(1e6 * volts(), info=info)
    assert error_left(1e-6 * output) < 1e-3
    assert "unit: Fp1, Fp2, F7, F3, Fz." in told[0]


def test_the_unit_is_found_despite_offsets_and_a_flat_start():
    data = volts() + np.random.default_rng(0).uniform(-0.03, 0.03, 21)
    data[:400] = 0
    right = called(data)[0]
    assert_same(1e-6 * called(1e6 * data)[0][480:].T, right[480:].T, 1e-3)


@pytest.mark.parametrize("factor", [1, 1e6])
@pytest.mark.parametrize("noise", [20e-3, 2e-7])
def test_a_loose_or_dead_electrode_has_no_unit_of_its_own(factor, noise):
    data = volts()
    data[:, 8] = noise * np.random.default_rng(0).normal(size=N_TIMES)
    right = fitted().stream().process(data.T)
    assert_same(called(factor * data)[0].T / factor, right, 1e-4)


def test_a_start_that_is_all_artifact_leaves_no_wrong_unit():
    data = volts()
    data[:400] += 10e-3 * np.random.default_rng(0).normal(size=(400, 21))
    data = np.vstack([data, volts()])
    output, *_, told = called(data, np.arange(len(data)) / SFREQ)
    assert "as stated after all" in told[-1]
    assert error_left(output[N_TIMES:], start=400) < 0.3


@pytest.mark.parametrize("step", [1e-6, 1e-7, 0.02235e-6])
def test_counts_are_cleaned_and_a_counter_keeps_its_values(step):
    info = mne.create_info([*eeg().ch_names, "Clock"], SFREQ, "misc")
    counter = 2**60 + np.arange(N_TIMES)
    data = np.column_stack([np.rint(volts() / step).astype(np.int64), counter])
    output, *_, told = called(data, info=info)
    assert error_left(step * output[:, :21], start=320) < 0.3
    np.testing.assert_array_equal(output[DELAY:, 19:], data[:-DELAY, 19:])
    assert ("seem to be counts" in told[0]) == (step != 1e-6)


def test_meg_in_femtotesla():
    raw, cleaner = meg().crop(0, 3), fitted(meg, "components")
    data, right = raw.get_data().T, cleaner.stream().process(raw.get_data())
    output = called(1e15 * data, raw.times, raw.info, 50, cleaner)[0]
    rows = mne.pick_types(raw.info, meg=True)
    assert_same(1e-15 * output.T[rows], right[rows], 1e-6)


def test_a_calibration_in_volts_with_the_streams_own_info():
    raw = eeg()
    for channel in raw.info["chs"]:
        channel["unit_mul"] = mne.io.constants.FIFF.FIFF_UNITM_MU
    cleaner = ArtifactCleaner().fit(raw)
    output, *_, told = called(1e6 * volts(), info=raw.info, cleaner=cleaner)
    assert error_left(1e-6 * output) < 1e-3
    assert told == []


def test_a_calibration_in_microvolts_cleans_the_same_stream():
    raw = mne.io.RawArray(1e6 * eeg().get_data(), eeg().info)
    with allowing("unit seems wrong"):
        cleaner = ArtifactCleaner().fit(raw)
    output, *_, told = called(1e6 * volts(), cleaner=cleaner)
    assert error_left(1e-6 * output) < 0.3
    assert told == []


@both_modes
@pytest.mark.parametrize("lost", [1 / SFREQ, 0.3, 40.0, -20.0])
def test_nothing_crosses_a_gap(mode, lost):
    cleaner, data, times = fitted(mode=mode), volts(), TIMES.copy()
    times[600:] += lost
    output, stamps, flags, gaps, told = called(data, times, cleaner=cleaner)
    assert gaps == [(times[599], times[600])]
    assert len(told) == 1
    assert "time stamps jump" in told[0]
    np.testing.assert_array_equal(stamps[DELAY:], times[:-DELAY])
    output, flags = output[DELAY:], flags[DELAY:]
    assert flags[599:601].all()
    assert not flags[100:599].any()
    assert not flags[700:].any()
    np.testing.assert_array_equal(output[:, 19:], data[:-DELAY, 19:])

    # Each side is the same, whatever the other holds.
    for own, other in ((np.s_[:600], np.s_[600:]), (np.s_[600:], np.s_[:600])):
        changed = data.copy()
        changed[other] = 2 * changed[other] + 1e-4
        again = called(changed, times, cleaner=cleaner)[0][DELAY:]
        np.testing.assert_array_equal(again[own], output[own])


@pytest.mark.parametrize("delay", [0, 0.1, 1.0])
def test_gaps_and_units_do_not_depend_on_the_chunks(delay):
    data, times = 1e6 * volts(), TIMES.copy()
    for first in (300, 305, 306, 900):
        times[first:] += 0.7
    cleaner = fitted(mode="targeted" if delay else "components")
    whole, single = (
        called(data, times, size=size, cleaner=cleaner, delay=delay)
        for size in (N_TIMES, 1)
    )
    for own, other in zip(whole[:4], single[:4], strict=True):
        np.testing.assert_array_equal(own, other)
    assert len(whole[3]) == 4
    late = round(delay * SFREQ)
    np.testing.assert_array_equal(whole[0][late:, 19:], data[: N_TIMES - late, 19:])


def packets(size, delays, rate=1.0, are_spread=True):
    """Stamp a minute in packets as they arrive, counted back at the nominal rate."""
    ends = size * np.arange(1, 60 * SFREQ // size) / (rate * SFREQ)
    arrivals = np.maximum.accumulate(ends + delays(np.random.default_rng(0), len(ends)))
    return (arrivals[:, None] - are_spread * np.arange(size)[::-1] / SFREQ).ravel()


def held_up(rng, n):
    return rng.exponential(0.002, n) + 0.3 * (np.arange(n) == 40)


JITTERY = {
    "white": packets(1, lambda rng, n: rng.normal(0, 0.001, n)),
    "bluetooth": packets(12, lambda rng, n: rng.exponential(0.015, n)),
    "one stamp a packet": packets(40, lambda rng, n: rng.uniform(0, 0.02, n), 1, False),
    "slow": packets(100, lambda rng, n: 0, rate=0.98),
    "fast": packets(1, lambda rng, n: 0, rate=1.024),
    "half the rate": packets(1, lambda rng, n: 0, rate=0.5),
    "held up": packets(12, held_up),
}


@pytest.mark.parametrize("kind", JITTERY)
def test_jitter_is_no_gap_and_hides_no_long_one(kind):
    def gaps(times):
        jumps = GapFinder(SFREQ, DELAY)(times)
        return [x.first for x in jumps if x.verdict is Verdict.GAP]

    times = JITTERY[kind].copy()
    assert gaps(times) == []
    times[8400:] += 0.5
    assert gaps(times) == [8400]


def test_packets_that_were_held_up_are_cleaned_as_any():
    output, _, flags, _, told = called(volts(), JITTERY["held up"][:N_TIMES])
    assert told == []
    assert not flags[100:].any()
    assert error_left(output) < 0.2
