"""The live command: read an LSL stream, clean it, and publish the result."""

import argparse
from functools import partial

import mne
import numpy as np

from .._checks.data import listed
from .._checks.inst import warn
from .._cleaning.base.checks import checked_source
from .._cleaning.cleaner import ArtifactCleaner, decisions_of, facts_of, read_cleaner
from .._cleaning.matching import check_like_the_fit, match, plans_for
from .._cleaning.stream import CleanerStream, check_delay
from .._core.samples import Array
from .._io.files import check_target
from .._io.lsl.channels import channel_types
from .._io.lsl.description import Channel
from .._io.lsl.identity import Identity
from .._io.lsl.publisher import Publisher, corrected
from .._io.lsl.source import Source
from .calibration import calibration_raw, record, split_at_gaps
from .live_channels import channels_of_stored, channels_to_calibrate, settled_info
from .live_messages import Status, plain_messages, status_line
from .live_relay import Relay
from .live_units import amplitudes, settled_units, to_si
from .printing import say

_CALIBRATION = 60.0  # seconds, by default
_OPENING = 2.0  # seconds that show the unit, and whether a stored cleaner suits
_FIT_OPTIONS = ("mode", "kinds", "picks", "line_freq", "n_components", "min_evidence")


def prepare_cleaner(arguments: argparse.Namespace) -> ArtifactCleaner:
    """Return the stored cleaner, or one to fit. Refuse bad usage before any waiting."""
    options = {k: v for k in _FIT_OPTIONS if (v := getattr(arguments, k)) is not None}
    if arguments.cleaner is None:
        cleaner = ArtifactCleaner(**options)
    elif options or arguments.save:
        flag = f"--{next(iter(options), 'save').replace('_', '-')}"
        raise ValueError(f"{flag} is for a calibration. Leave it out, or --cleaner.")
    else:
        cleaner = read_cleaner(arguments.cleaner)
    check_delay(arguments.delay, cleaner.mode)
    if (path := arguments.save) is not None:
        if path.suffix != ".npz":
            raise ValueError("The name after --save must end in .npz.")
        if path.expanduser().exists() and not arguments.overwrite:
            raise ValueError(
                f"{path} exists. Pass --overwrite, or choose another name."
            )
        check_target(path, overwrite=True)
    return cleaner


def run_live(arguments: argparse.Namespace, cleaner: ArtifactCleaner) -> int:
    """Run until Ctrl-C, which is the usual way to end."""
    try:
        with plain_messages(), status_line() as status:
            _run(arguments, cleaner, status)
    except KeyboardInterrupt:
        say("Stopped.")
    return 0


def _run(
    arguments: argparse.Namespace, cleaner: ArtifactCleaner, status: Status
) -> None:
    is_stored, seconds = bool(arguments.cleaner), arguments.calibrate or _CALIBRATION
    source = _connect(arguments, status)
    description = source.description

    # 1. Refuse what the description rules out, and then what the first seconds do.
    info = settled_info(description, arguments, cleaner)
    if is_stored:
        cleaned = channels_of_stored(info, cleaner)
    else:
        cleaned = channels_to_calibrate(info, description.stype, cleaner, seconds)
    opening = _opening(source, np.isin(info["ch_names"], cleaned), status)
    channels = settled_units(
        description.channels, info, cleaned, opening, arguments.unit, arguments.scale
    )
    factors = to_si(channels, info)

    # 2. Check the stored cleaner, or fit one.
    if is_stored:
        _check_stored(cleaner, calibration_raw(opening * factors[:, None], info))
    else:
        say(f"Calibrating for {seconds:g} s. Blink and look around as usual.")
        data = split_at_gaps(*record(source, seconds, status), info["sfreq"])
        cleaner.fit(calibration_raw(data * factors[:, None], info))
    _describe(cleaner, info)
    if arguments.save is not None:
        cleaner.save(arguments.save, overwrite=arguments.overwrite)
        say(f"Saved the cleaner as {arguments.save}")

    # 3. Publish.
    name, source_id = f"{source.name}-clean", _published_id(source)
    desc = corrected(description, _named(channels, info, channel_types(description)))
    new_stream = partial(
        CleanerStream, decisions_of(cleaner), arguments.delay, info, factors
    )
    relay = Relay(new_stream, info, Publisher(name, source_id, description, desc))
    source.skip()
    delay = 1e3 * relay.stream.delay_samples / info["sfreq"]
    say(f"Publishing {name} ({source_id}), {delay:.0f} ms late. Ctrl-C stops.")
    relay.run(source, status)


def _connect(arguments: argparse.Namespace, status: Status) -> Source:
    name = arguments.name
    source = Source(Identity(name, arguments.source_id, arguments.host, arguments.uid))
    while not source.connect():
        seen = [
            f"{x.name} ({x.flag_among(source.seen)})" if x.name == name else x.name
            for x in source.seen
        ]
        status(f"Waiting for {name}. Streams in reach: {listed(seen) or 'none'}")
    description = source.description
    say(f"{name}: {description.n_channels} channels at {description.sfreq:g} Hz")
    return source


def _opening(source: Source, is_cleaned: Array, status: Status) -> Array:
    """Return the first seconds in which the channels to clean have a signal."""
    while True:
        data = record(source, _OPENING, lambda _: status("Checking the signal"))[0]
        if amplitudes(data[is_cleaned], source.description.sfreq).any():
            return data
        warn(
            "The channels to clean are flat, or have no values. Connect the "
            "electrodes. The command waits for a signal."
        )


def _check_stored(cleaner: ArtifactCleaner, raw: mne.io.BaseRaw) -> None:
    """Refuse a stream whose unit or reference is not the fit's."""
    for plan in plans_for(decisions_of(cleaner), raw.info, is_live=True):
        _, own, segments = match(plan, checked_source(raw))
        check_like_the_fit(plan.model, own, segments, plan.good_names)


def _describe(cleaner: ArtifactCleaner, info: mne.Info) -> None:
    facts, cleaned = facts_of(cleaner), decisions_of(cleaner).fit.info["ch_names"]
    say(f"Components: {facts['labels']}. Bad channels: {facts['bads']}.")
    if others := [name for name in info["ch_names"] if name not in cleaned]:
        say(f"Passed on unchanged: {listed(others)}.")


def _named(channels: list[Channel], info: mne.Info, stated: list[str]) -> list[Channel]:
    """Give the channels their names, and any type that overrules the stated one."""
    named = []
    columns = channels, info["ch_names"], info.get_channel_types(), stated
    for channel, name, kind, was in zip(*columns, strict=True):
        text = channel.type if kind == was else kind.upper()
        named.append(channel._replace(label=name, type=text))
    return named


def _published_id(source: Source) -> str:
    """Return an ID by which readers find a restarted command, and no other one."""
    chosen, others = source.chooser.chosen, source.chooser.others
    assert chosen is not None
    parts = [f"{chosen.name}-clean", chosen.source_id, chosen.host]
    if any(chosen.is_like(other) for other in others):
        parts.append(chosen.uid)
    return "@".join(filter(None, parts))
