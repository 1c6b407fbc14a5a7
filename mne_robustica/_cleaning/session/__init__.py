"""One fit for several runs: they are checked, sampled, and read as one source."""

from ..base.notes import Note
from ..base.params import Params
from ..base.scalp import channels_to_clean, scalp_only
from ..base.source import Source
from .alike import check_signals, head_position_notes, shared_info
from .channels import bad_in_some_notes, check_channels, with_guesses
from .reading import read_runs
from .runs import Runs


def as_one(runs: dict[str, Source], params: Params) -> tuple[Source, list[Note]]:
    """Return what a fit reads of some named runs, with the channels to clean picked."""
    info = shared_info(runs, params.picks)
    source = read_runs(runs, info, channels_to_clean(info, params.picks))
    scalp, notes = scalp_only(source, params.picks)
    assert isinstance(scalp, Runs)
    found = check_channels(scalp, params)
    is_averaged = check_signals(scalp, {name: [*x.bads] for name, x in found.items()})
    notes += bad_in_some_notes(found) + head_position_notes(runs)
    return with_guesses(scalp, found, is_averaged), notes
