"""Amplifiers like real ones, read by the command and by MNE-LSL, for test_live.py."""

import itertools
import re
import signal
import socket
import sys
import threading
import time
import warnings
from pathlib import Path

import mne
import numpy as np
from live_session import NAME, listen, start, wait_for

from mne_robustica import read_cleaner

STEP, PACKET = 0.01, 8  # microvolts in a count, and samples in a packet
FIRST_COUNT = 2**30  # which no float32 could count on from


class Amplifier(threading.Thread):
    """Sends microvolts or counts, and a sample counter with an empty unit."""

    def __init__(self, raw, name, dtype):
        from mne_lsl.lsl import StreamInfo, StreamOutlet

        super().__init__(daemon=True)
        self.sfreq, step = raw.info["sfreq"], STEP if dtype == "int32" else 1
        self.data, self.dtype = raw.get_data().T * 1e6 / step, dtype
        info = StreamInfo(
            name, "signal", raw.info["nchan"] + 1, self.sfreq, dtype, "gui"
        )
        channels = info.desc.append_child("channels")
        for label in [*raw.ch_names, "SampleCounter"]:
            channel = channels.append_child("channel")
            channel.append_child_value("label", label)
            channel.append_child_value("unit", "µV" * (label in raw.ch_names))
            if label in raw.ch_names:
                channel.append_child_value("scaling_factor", str(step))
        self.outlet, self.is_on, self.n_to_lose = StreamOutlet(info), True, 0
        self.start()

    def run(self):
        from mne_lsl.lsl import local_clock

        zero = local_clock()
        for first in itertools.count(0, PACKET):
            if not self.is_on:
                break
            samples = first + np.arange(PACKET)
            times = zero + samples / self.sfreq
            time.sleep(max(times[-1] - local_clock(), 0))
            data = np.c_[self.data[samples % len(self.data)], FIRST_COUNT + samples]
            if self.n_to_lose:
                self.n_to_lose -= 1
            else:
                self.outlet.push_chunk(data.astype(self.dtype), times)
        del self.outlet


def through_the_command(raw, cleaner):
    said, own = [], Amplifier(raw, NAME, "int32")
    time.sleep(1)
    twin = Amplifier(raw, NAME, "int32")
    refusal = start("--cleaner", cleaner).communicate()[0]
    command = start("--cleaner", cleaner, re.search(r"--uid=\S+", refusal)[0])
    wait_for(command, "Publishing", said)
    cleaned, markers = listen(f"{NAME}-clean"), listen(f"{NAME}-clean-markers")
    own.n_to_lose = 10
    wait_for(command, "Gap of", said)
    while cleaned.samples_available < 1280:
        time.sleep(0.1)
    data, times = cleaned.pull_chunk(max_samples=10_000)
    marker_names, marker_times = markers.pull_chunk()
    marker_times = marker_times.copy()
    own.is_on = False
    wait_for(command, "another person's", said)
    command.send_signal(signal.SIGINT)
    said.append(command.communicate()[0])
    twin.is_on = False
    return {
        "refusal": refusal,
        "said": "".join(said),
        "command_data": data,
        "command_times": times,
        "markers": np.ravel(marker_names),
        "marker_times": marker_times,
    }


def through_the_callback(raw, cleaner):
    from mne_lsl.stream import StreamLSL

    amplifier, stream = (
        Amplifier(raw, "other", "float64"),
        read_cleaner(cleaner).stream(),
    )
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        lsl_stream = StreamLSL(10, name="other").connect(None, timeout=30)
        lsl_stream.add_callback(stream.callback)
        while lsl_stream.n_new_samples < 1600:
            time.sleep(0.05)
            lsl_stream.acquire()
    data = lsl_stream.get_data(8)[0].T
    lsl_stream.disconnect()
    amplifier.is_on = False
    return {"callback_data": data, "told": [str(x.message) for x in told]}


if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit(
            "This opens LSL sockets, so it runs only where there is just loopback."
        )
    folder = Path(sys.argv[1])
    given = mne.io.read_raw_fif(folder / "source_raw.fif"), folder / "given-cleaner.npz"
    received = through_the_command(*given) | through_the_callback(*given)
    np.savez(folder / "received.npz", **received)
