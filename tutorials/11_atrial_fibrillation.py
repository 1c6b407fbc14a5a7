"""
Atrial fibrillation
===================

:func:`~mne_robustica.extract_atrial_activity` recovers the fibrillatory waves that lie
under the beats of a 12-lead ECG. It is a research tool, not a diagnostic device.
"""

# %%
# Record 38 of the Lobachevsky University Database (Kalyakulina et al.) has clear
# waves, and one ectopic beat. For your own records, use
# :func:`~mne_robustica.read_raw_wfdb` or any of MNE's readers.
import mne
import numpy as np

from mne_robustica import datasets, extract_atrial_activity

raw = datasets.load_ludb(38)
atrial = extract_atrial_activity(raw)
print(atrial.reason)
atrial.plot()

# %%
# ``atrial.raw`` holds the waves in every lead, and ``atrial.source`` their main source.
#
# The published recipe separates the leads with their beats still in, and keeps one
# source.
extract_atrial_activity(raw, method="paper").plot()

# %%
# In sinus rhythm there is nothing to find. The default method says so. The recipe
# only asks whether a source peaks between 3 and 9 Hz, and one usually does.
sinus = datasets.load_ludb(3)
for method in ("guided", "paper"):
    answer = extract_atrial_activity(sinus, method=method)
    print(f"{method}: detected={answer.detected}\n  {answer.reason}")

# %%
# Long recordings mostly have two or three leads, and their rhythm changes. Here two
# simulated leads hold 45 seconds of fibrillation. ``episodes`` says when, and the
# figures come from that time alone. A warning says what so few leads lose.
parts = [
    datasets.simulate_ecg(rhythm=rhythm, duration=seconds).raw.pick(["II", "V1"])
    for rhythm, seconds in (("sinus", 73), ("fibrillation", 45), ("sinus", 50))
]
holter = mne.io.RawArray(np.hstack([part.get_data() for part in parts]), parts[0].info)
atrial = extract_atrial_activity(holter)
for episode in atrial.episodes:
    print("{description} at {onset:.0f} s, for {duration:.0f} s".format(**episode))
atrial.plot()
