"""Fail clearly when MNE changes a private name that we use."""

import ast
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import mne_robustica

USED = {
    "mne._fiff.pick:_picks_to_idx": ["info", "picks", "allow_empty", "with_ref_meg"],
    "mne._fiff.pick:_picks_by_type": ["info", "meg_combined", "ref_meg", "exclude"],
    "mne._fiff.pick:_DATA_CH_TYPES_SPLIT": None,
    "mne._fiff.proj:make_projector": ["projs", "ch_names", "include_active"],
    "mne.annotations:_annotations_starts_stops": ["raw", "kinds"],
    "mne.epochs:_is_good": [
        "ch_names",
        "channel_type_idx",
        "reject",
        "flat",
        "ignore_chs",
    ],
    "mne.preprocessing.ica:_KNOWN_ICA_METHODS": None,
    "mne.preprocessing:ICA._update_ica_names": [],
    "mne.preprocessing:ICA._pick_sources": ["data", "include", "exclude"],
    "mne.preprocessing:ICA._get_infos_for_repr": [],
    "mne.preprocessing:ICA._get_explained_variance_ratio_one_ch_type": ["ch_type"],
    "mne.io:BaseRaw._read_segment_file": ["data", "idx", "fi", "start", "stop"],
    "mne:Info._unlock": [],
}


@pytest.mark.parametrize("name", USED)
def test_mne_still_has(name):
    remedy = f"MNE has changed {name}: adapt mne_robustica/_ica/mne_private.py"
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        pytest.fail(remedy)
    if USED[name] is None:
        assert isinstance(found, tuple), remedy
    else:
        assert set(USED[name]) <= set(inspect.signature(found).parameters), remedy


def test_one_file_imports_private_names():
    offenders = set()
    for path in Path(mne_robustica.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            else:
                names = [ast.unparse(node)] if isinstance(node, ast.Attribute) else []
            if any(re.match(r"mne(\.\w+)*\._[^_]", name) for name in names):
                offenders.add(path.name)
    assert offenders == {"mne_private.py"}
