"""Save a FIF file whose parts are named in the order of BIDS: split, then desc."""

import mmap
from pathlib import Path

import mne

_SPLIT_BYTES = 2_000_000_000


def save_fif(inst: mne.io.BaseRaw | mne.BaseEpochs, path: Path) -> None:
    """Save under a name whose last entity is ``desc``, in parts if it is too large.

    MNE puts ``split`` last, and each part holds the names of its neighbours. So the
    two entities are swapped both in the names and within the files.
    """
    with mne.utils.use_log_level("error"):  # about the name's ending
        inst.save(path, split_size=_SPLIT_BYTES, split_naming="bids")
    start, desc, ending = path.name.rsplit("_", 2)
    n_parts = len(list(path.parent.glob(f"*_{desc}_split-*_{ending}")))
    splits = [f"split-{k + 1:02}" for k in range(n_parts)]
    for k, split in enumerate(splits):
        part = path.with_name(f"{start}_{desc}_{split}_{ending}")
        with part.open("rb+") as file, mmap.mmap(file.fileno(), 0) as content:
            for neighbour in splits[max(k - 1, 0) : k] + splits[k + 1 : k + 2]:
                _swap(content, desc, neighbour)
        part.rename(path.with_name(f"{start}_{split}_{desc}_{ending}"))


def _swap(content: mmap.mmap, desc: str, split: str) -> None:
    """Reorder a name in place. It keeps its length, so no tag of the file moves."""
    old, new = f"_{desc}_{split}_".encode(), f"_{split}_{desc}_".encode()
    place = content.rfind(old)
    if place >= 0:  # epochs do not name the part before
        content[place : place + len(old)] = new
