import pytest

from mne_robustica import datasets
from tests.cli.helpers import saved


@pytest.fixture(scope="session")
def small_eeg():
    raw = datasets.simulate_eeg(duration=20).raw
    return raw.pick(["Fp1", "Fp2", "F7", "F8", "T7", "Cz", "O1", "O2"])


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def file(small_eeg, tmp_path):
    return saved(small_eeg, tmp_path / "a_raw.fif")
