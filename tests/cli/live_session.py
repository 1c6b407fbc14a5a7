"""A session with MNE-LSL's player, the live command and a reader, for test_live.py."""

import functools
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import mne
import numpy as np

NAME = "amp's EEG"


def start(*words):
    command = [sys.executable, "-m", "mne_robustica", "live", NAME, *map(str, words)]
    # A shell's background job ignores Ctrl-C, and would pass that on.
    listen = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, text=True, preexec_fn=listen, **pipes)


def wait_for(command, text, said):
    for line in command.stdout:
        said.append(line)
        if text in line:
            return
    sys.exit("".join(said))


def listen(name):
    from mne_lsl.lsl import StreamInlet, resolve_streams

    # LSL asks its known peers only after half a second.
    while not (found := [x for x in resolve_streams(1.0) if x.name == name]):
        pass
    inlet = StreamInlet(found[0], recover=False)
    inlet.open_stream(30)
    return inlet


def main(folder):
    from mne_lsl.player import PlayerLSL

    said, received, statuses = [], {}, []
    raw = mne.io.read_raw_fif(folder / "source_raw.fif", preload=True)
    # Long enough not to loop, where the player can send all again with old time stamps.
    raw = mne.concatenate_raws([raw.copy() for _ in range(8)])

    def play():
        player = PlayerLSL(raw.copy(), chunk_size=4, name=NAME, annotations=False)
        player.set_channel_units(dict.fromkeys(raw.ch_names, "microvolts"))
        return player.start()

    def record(part, cleaned):
        given = listen(NAME)
        cleaned.flush()
        while min(given.samples_available, cleaned.samples_available) < 640:
            time.sleep(0.1)
        for key, inlet in (("", cleaned), ("given_", given)):
            data, times = inlet.pull_chunk(max_samples=10_000)
            received[f"{part}_{key}data"] = data.copy()
            received[f"{part}_{key}times"] = times.copy()
            xml = inlet.get_sinfo(30).as_xml
            received[f"{key}description"] = re.search("(?s)<desc>.*</desc>", xml)[0]

    def stop(command):
        command.send_signal(signal.SIGINT)
        said.append(command.stdout.read())
        statuses.append(command.wait())

    command = start("--calibrate", 15, "--save", folder / "a-cleaner.npz")
    wait_for(command, "Waiting", said)
    player = play()
    wait_for(command, "Publishing", said)
    cleaned, markers = listen(f"{NAME}-clean"), listen(f"{NAME}-clean-markers")
    record("calibrated", cleaned)
    player.stop()
    wait_for(command, "gone away", said)
    player = play()
    wait_for(command, "is back", said)
    record("returned", cleaned)
    names, times = markers.pull_chunk()
    received["markers"], received["marker_times"] = np.ravel(names), times.copy()
    stop(command)

    command = start("--cleaner", folder / "a-cleaner.npz")
    wait_for(command, "Publishing", said)
    record("stored", listen(f"{NAME}-clean"))
    stop(command)
    player.stop()
    np.savez(folder / "received.npz", said="".join(said), statuses=statuses, **received)


if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit(
            "This opens LSL sockets, so it runs only where there is just loopback."
        )
    main(Path(sys.argv[1]))
