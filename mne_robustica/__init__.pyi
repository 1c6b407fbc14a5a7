from . import datasets, metrics
from ._array import robustica
from ._atrial.extract import extract_atrial_activity
from ._cleaning.cleaner import ArtifactCleaner, read_cleaner
from ._cleaning.result import Cleaned, remove_artifacts
from ._cleaning.stream import CleanerStream
from ._cleaning.transformer import ArtifactCleanerTransformer
from ._ica.estimator import RobustICA
from ._ica.loading import read_ica
from ._ica.registration import register, unregister
from ._ica.stability import assess_stability
from ._io.wfdb.reader import read_raw_wfdb
from ._sklearn import RobustICATransformer

__version__: str
__all__ = [
    "ArtifactCleaner",
    "ArtifactCleanerTransformer",
    "Cleaned",
    "CleanerStream",
    "RobustICA",
    "RobustICATransformer",
    "assess_stability",
    "datasets",
    "extract_atrial_activity",
    "metrics",
    "read_cleaner",
    "read_ica",
    "read_raw_wfdb",
    "register",
    "remove_artifacts",
    "robustica",
    "unregister",
]
