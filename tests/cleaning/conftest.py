import pytest

from mne_robustica import datasets


@pytest.fixture(scope="session")
def simulated():
    raw, sources = datasets.simulate_eeg(duration=40)
    return raw, sources, datasets.simulate_eeg(duration=40, artifacts=()).raw
