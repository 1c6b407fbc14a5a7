"""Every use of a private MNE name. A test checks each against the installed MNE."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne._fiff.pick import _DATA_CH_TYPES_SPLIT, _picks_by_type, _picks_to_idx
from mne._fiff.proj import make_projector
from mne.annotations import _annotations_starts_stops
from mne.epochs import _is_good
from mne.preprocessing import ICA
from mne.preprocessing import ica as _ica_module

from .._core.samples import Array

DATA_TYPES: tuple[str, ...] = _DATA_CH_TYPES_SPLIT
EEGBCI_CHECKSUMS = Path(mne.__file__).parent / "data" / "eegbci_checksums.txt"


class BaseICA(ICA):
    """MNE's ICA, with the private methods that we call or extend."""

    current_fit: str
    exclude: list[int]
    labels_: dict[str, list[int]]

    def _name_components(self) -> None:
        self._update_ica_names()

    def _variance_ratio(self, inst: Any, components: Any, ch_type: str) -> float:
        return self._get_explained_variance_ratio_one_ch_type(
            inst=inst, components=components, ch_type=ch_type
        )

    def _pick_sources(self, data: Array, *args: Any) -> Array:
        # Unmixing would spread one channel's NaN to all. Leave such samples alone.
        broken = ~np.isfinite(data).all(axis=0)
        kept = data[:, broken]
        data[:, broken] = 0
        data = super()._pick_sources(data, *args)
        data[:, broken] = kept
        return data

    def _get_infos_for_repr(self) -> Any:
        infos = super()._get_infos_for_repr()
        if self.info is not None and "ecg" in self:
            infos.ch_types.append("ecg")
        return infos


class RawFloat32(mne.io.BaseRaw):
    """Another Raw's header, over a file of (n_times, n_channels) float32 values."""

    def __init__(self, file: Path, like: mne.io.BaseRaw) -> None:
        super().__init__(
            like.info.copy(),
            first_samps=[like.first_samp],
            last_samps=[like.last_samp],
            filenames=[file],
            raw_extras=[{"first": like.first_samp}],
            buffer_size_sec=like.buffer_size_sec,
            verbose="error",
        )
        self._annotations = like.annotations.copy()

    def _read_segment_file(
        self, data: Array, idx: Any, fi: int, start: int, stop: int, *_: Any
    ) -> None:
        first, n = (int(self._raw_extras[fi][key]) for key in ("first", "orig_nchan"))
        with Path(self._filenames[fi]).open("rb") as stream:
            stream.seek(4 * n * (start - first))
            values = np.frombuffer(stream.read(4 * n * (stop - start)), np.float32)
        data[:] = values.reshape(-1, n).T[idx]


def resampled_record(raw: mne.io.BaseRaw) -> int | None:
    """Return the samples in a record, if an EDF file on disk has several rates."""
    header = raw._raw_extras[0]
    if raw.preload or "max_samp" not in header:
        return None
    record = int(header["max_samp"])
    return record if (header["n_samps"][header["sel"]] != record).any() else None


def pick_indices(info: mne.Info, picks: Any, with_ref_meg: bool) -> Array:
    """Resolve ``picks`` as ICA.fit does."""
    return _picks_to_idx(info, picks, allow_empty=False, with_ref_meg=with_ref_meg)


def active_projector(info: mne.Info) -> Array | None:
    """Return the matrix that MNE's ICA applies before all else, if there is one."""
    active = [projection for projection in info["projs"] if projection["active"]]
    if not active:
        return None
    matrix, n_vectors, _ = make_projector(active, info["ch_names"], include_active=True)
    return matrix if n_vectors else None


def projector_at(projections: list[mne.Projection], names: list[str]) -> Array:
    """Return the matrix of some projectors, active or not, at some channels alone."""
    with mne.use_log_level("error"):  # MNE warns of vectors that lose channels
        return make_projector(projections, names, include_active=True)[0]


def with_fields(info: mne.Info, **fields: Any) -> mne.Info:
    """Return a copy with other values in some fields, which MNE may have locked."""
    info = info.copy()
    with info._unlock():
        info.update(fields)
    return info


def rank_groups(info: mne.Info) -> dict[str, Array]:
    """Return the good channels that each key of MNE's ``rank=`` stands for."""
    return dict(_picks_by_type(info, meg_combined=True, ref_meg=False, exclude="bads"))


def change_lead_fields(forward: mne.Forward, change: Callable[[Array], Array]) -> None:
    """Replace each matrix, and the originals that MNE converts and saves instead."""
    for name in ("sol", "sol_grad"):
        if forward[name] is not None:
            forward[name]["data"] = change(forward[name]["data"])
            forward[f"_orig_{name}"] = change(forward[f"_orig_{name}"])


def without_compensation(info: mne.Info) -> mne.Info:
    """Drop the compensation matrices, whose reference channels are not fitted."""
    with info._unlock():
        info["comps"] = []
    return info


def record_high_pass(info: mne.Info, edge: float) -> None:
    """Record that the data were high-passed, unless they were so at a higher edge."""
    with info._unlock():
        info["highpass"] = max(info["highpass"], edge)


def loaded_data(inst: Any) -> Array:
    """Return the preloaded samples without a copy."""
    return inst._data


def annotated_spans(raw: mne.io.BaseRaw, kinds: list[str]) -> list[tuple[int, int]]:
    """List where annotations of some kinds start and stop, in samples."""
    starts, stops = _annotations_starts_stops(raw, kinds)
    return sorted(zip(starts.tolist(), stops.tolist(), strict=True))


def passes_thresholds(
    data: Array, info: mne.Info, by_type: dict[str, Any], reject: Any, flat: Any
) -> bool:
    """Apply peak-to-peak rejection as MNE does."""
    names = info["ch_names"]
    return _is_good(data, names, by_type, reject, flat, ignore_chs=info["bads"])


def allow_method(name: str, allowed: bool) -> None:
    """Add a name to the methods that ICA's constructor accepts, or take it out."""
    others = tuple(known for known in _ica_module._KNOWN_ICA_METHODS if known != name)
    _ica_module._KNOWN_ICA_METHODS = (*others, name) if allowed else others
