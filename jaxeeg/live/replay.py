"""A recording played as a stream in real time, for trying things out without a headset."""

import threading
import uuid
from pathlib import Path

import mne
import numpy as np

from jaxeeg.channels.selection import select_channels
from jaxeeg.errors import JaxeegError
from jaxeeg.io.reading import read_recording
from jaxeeg.io.sidecars import metadata_with_sidecar
from jaxeeg.live import lsl
from jaxeeg.signals.raw import samples_of

_CHUNK_SECONDS = 0.04


class Replay(threading.Thread):
    """Publishes the stream `source_id` at once, and plays it from `start` to `stop` or its end."""

    def __init__(self, path: Path, sfreq: float | None) -> None:
        super().__init__(daemon=True)
        recording = read_recording(path, sfreq)
        raw = recording.signal
        if not isinstance(raw, mne.io.BaseRaw):
            raise JaxeegError(f"{path} holds epochs. Replay a continuous recording.")
        stated = metadata_with_sidecar(raw, path, recording.units, recording.rates)
        eeg = select_channels(raw, metadata=stated).picks
        self._x, self._sfreq = samples_of(raw), raw.info["sfreq"]
        self._x[eeg] *= 1e6
        channels = [
            (name, "EEG", "microvolts") if i in eeg else (name, "misc", "")
            for i, name in enumerate(raw.ch_names)
        ]
        self.source_id, self._stopped = f"replay-{uuid.uuid4().hex[:8]}", threading.Event()
        self._outlet = lsl.plain_outlet(path.stem, self._sfreq, channels, self.source_id)

    def run(self) -> None:
        began, size = lsl.now(), round(_CHUNK_SECONDS * self._sfreq)
        for start in range(0, self._x.shape[1], size):
            chunk = self._x[:, start : start + size]
            stamps = began + (start + np.arange(chunk.shape[1])) / self._sfreq
            if self._stopped.wait(max(stamps[-1] - lsl.now(), 0)):
                return
            self._outlet.push_chunk(chunk.T.tolist(), stamps.tolist())

    def stop(self) -> None:
        self._stopped.set()
