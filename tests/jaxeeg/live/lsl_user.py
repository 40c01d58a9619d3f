"""A user of `jaxeeg live`, with a real outlet and inlet. `test_lsl.py` confines it to loopback."""

import fcntl
import signal
import socket
import struct
import subprocess
import sys
import time

import numpy as np

from data_builders import simulator

SFREQ, LABELS = 250, ["Fp1", "Fp2", "F3", "F4", "T7", "T8", "O1", "O2", "X1"]
PATIENCE = 120
IRREGULAR = """import itertools, time, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("odd", "EEG", 1, 0, "float32", "c"))
for n in itertools.count():
    outlet.push_sample([1], 1000 + n / 200)
    time.sleep(0.005)
"""


def raise_loopback():
    set_flags, up = 0x8914, 0x1
    with socket.socket() as handle:
        fcntl.ioctl(handle, set_flags, struct.pack("16sH22x", b"lo", up))


def start(*arguments):
    command = [sys.executable, "-m", "jaxeeg", "live", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def headset():
    info = pylsl.StreamInfo("headset", "EEG", len(LABELS), SFREQ, "float32", "")
    channels = info.desc().append_child("channels")
    for label in LABELS:
        entry = channels.append_child("channel").append_child_value("label", label)
        entry.append_child_value("type", "EOG" if label == "X1" else "EEG")
    return pylsl.StreamOutlet(info)


def listen(name):
    (info,) = pylsl.resolve_byprop("name", name, timeout=PATIENCE)[:1]
    inlet = pylsl.StreamInlet(info)
    inlet.open_stream(PATIENCE)
    return inlet


def exchange(outlet, inlet, x, stamps):
    """Send faster than real time, but never more than the buffers hold."""
    samples, times = [], []
    for part in np.array_split(np.arange(len(stamps)), len(stamps) // SFREQ):
        outlet.push_chunk(x[:, part].T.tolist(), stamps[part].tolist())
        # The last samples come only once the source has fallen silent.
        wanted, deadline = part[-1] + 1 - 40 * (part[-1] + 1 < len(stamps)), time.time() + PATIENCE
        while len(times) < wanted and time.time() < deadline:
            more, later = inlet.pull_chunk(0.02)
            samples, times = samples + more, times + later
    np.testing.assert_allclose(times, stamps, rtol=0, atol=0.5 / SFREQ)
    return np.array(samples).T


def values_from(source, outlets, seconds, until=None):
    """Each outlet sends its own number. Returns the numbers that arrive."""
    found, deadline = set(), time.time() + seconds
    while time.time() < deadline and until not in found:
        for number, outlet in outlets.items():
            outlet.push_sample([number])
        found |= set(source.pull()[0].ravel())
        time.sleep(0.01)
    return found


def twins():
    from jaxeeg.live import lsl

    def twin(source_id):
        return pylsl.StreamOutlet(pylsl.StreamInfo("twin", "EEG", 1, 100, "float32", source_id))

    outlets = {1: twin("a")}
    source = lsl.Source(lsl.choose("twin"))
    outlets[2] = twin("b")
    for _ in range(3):
        assert values_from(source, outlets, PATIENCE, until=1) == {1}
    del outlets[1]
    deadline = time.time() + PATIENCE
    while not source.passes_over:
        assert values_from(source, outlets, 0.1) <= {1}
        assert time.time() < deadline
    outlets[3] = twin("a")
    assert values_from(source, outlets, PATIENCE, until=3) == {3}


def silent_death_of_an_irregular_stream():
    from jaxeeg.live import lsl

    lsl._SILENT_SECONDS = lsl._MEASURED_SECONDS = 1
    sender = subprocess.Popen([sys.executable, "-c", IRREGULAR])
    try:
        source = lsl.Source(pylsl.resolve_byprop("name", "odd", timeout=PATIENCE)[0])
        assert source.layout.sfreq == 200
        sender.send_signal(signal.SIGSTOP)  # it closes nothing, as when its power fails
        while len(source.pull()[1]):
            pass
        again = pylsl.StreamOutlet(pylsl.StreamInfo("odd", "EEG", 1, 0, "float32", "c"))
        assert 2 in values_from(source, {2: again}, PATIENCE, until=2)
    finally:
        sender.kill()


def main(recording):
    noisy, truth, _ = simulator.recording(32, SFREQ)
    x, outlet = (1e6 * np.vstack([noisy, noisy[0]])).astype(np.float32), headset()
    wrong, live = start("--source", "hedset"), start("--source", "headset")
    replay = None
    try:
        assert "No stream is named 'hedset'" in (said := wrong.communicate(timeout=PATIENCE)[1])
        assert "'headset' (EEG, 9 channels at 250 Hz" in said
        assert wrong.returncode == 1

        inlet = listen("headset-clean")
        assert inlet.info().get_channel_labels() == LABELS
        stamps, half = pylsl.local_clock() + np.arange(x.shape[1]) / SFREQ, 20 * SFREQ
        first = exchange(outlet, inlet, x[:, :half], stamps[:half])
        np.testing.assert_array_equal(first[8], x[8, :half])

        del outlet  # the source dies, and returns
        outlet = headset()
        assert outlet.wait_for_consumers(PATIENCE)
        second = exchange(outlet, inlet, x[:, half:], stamps[half:] + 5)
        before, after = (
            np.linalg.norm(y[:8] - 1e6 * truth[:, half:]) for y in (x[:, half:], second)
        )
        assert after < 0.5 * before, (after, before)

        live.send_signal(signal.SIGINT)
        said = live.communicate(timeout=PATIENCE)[1]
        assert (live.returncode, "Stopped." in said, "Traceback" in said) == (0, True, False), said

        np.save(recording, x[:2, : 4 * SFREQ])
        replay = start("--replay", recording, "--sfreq", str(SFREQ), "--name", "played")
        assert len(listen("played").pull_sample(PATIENCE)[0]) == 2
        assert replay.wait(PATIENCE) == 0
    finally:
        for process in filter(None, (wrong, live, replay)):
            process.kill()


if __name__ == "__main__":
    # A background job ignores Ctrl-C, and would pass that on to the commands.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if "--own-network" in sys.argv:
        raise_loopback()
    import pylsl

    if sys.argv[1] == "failures":
        twins()
        silent_death_of_an_irregular_stream()
    else:
        main(sys.argv[1])
