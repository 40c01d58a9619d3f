"""Lab Streaming Layer: finding a stream, reading it through failures, and publishing one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from jaxeeg.errors import JaxeegError, require

if TYPE_CHECKING:
    import pylsl
else:
    pylsl = require("pylsl", "live")

BUFFER_SECONDS = 10  # at most this much waits on either side; then the oldest samples are lost
_SEARCH_SECONDS = 2.0
_WAIT_SECONDS = 0.2  # short, since Ctrl-C is heard only between calls into the library


@dataclass(frozen=True)
class Layout:
    """What a stream says of its channels. `names` is None unless every one has a label."""

    sfreq: float
    channels: int
    names: list[str] | None
    not_eeg: list[int]  # the channels of another stated type


def choose(name: str | None) -> "pylsl.StreamInfo":
    """The stream of this name or source id. The error for any other lists those that there are."""
    streams = {info.uid(): info for info in pylsl.resolve_streams(_SEARCH_SECONDS)}.values()
    matches = [info for info in streams if name and name in (info.name(), info.source_id())]
    if len(matches) == 1:
        return matches[0]
    listed = "; ".join(
        f"{info.name()!r} ({info.type()}, {info.channel_count()} channels at "
        f"{info.nominal_srate():g} Hz, id {info.source_id()!r})"
        for info in matches or streams
    )
    if matches:
        raise JaxeegError(f"Several streams are named {name!r}: {listed}. Give one's id instead.")
    cause = f"No stream is named {name!r}." if name else "Name a stream with --source."
    found = f"Streams: {listed}." if listed else "None was found: start one, or try --replay FILE."
    raise JaxeegError(f"{cause} {found}")


class Source:
    """A stream's samples with time stamps on this machine's clock. It may die and return."""

    def __init__(self, info: "pylsl.StreamInfo") -> None:
        if info.channel_format() == pylsl.cf_string or not info.nominal_srate():
            raise JaxeegError(f"{info.name()!r} holds markers, not a signal. Name the EEG stream.")
        self._inlet: pylsl.StreamInlet | None = None
        if (described := self._open(info)) is None:
            raise JaxeegError(f"{info.name()!r} does not answer. Check its program and firewall.")
        self.info, self.layout = described, _layout(described)

    @property
    def backlog(self) -> float:
        """The seconds of signal that wait to be read."""
        return self._inlet.samples_available() / self.layout.sfreq if self._inlet else 0.0

    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        """What has arrived, as (channels, samples) and stamps. It may be nothing."""
        samples, stamps = [], []
        if self._inlet is None:
            self._reconnect()
        else:
            try:
                # Wait for one sample only, or a short chunk would be held back.
                first, stamp = self._inlet.pull_sample(_WAIT_SECONDS)
                if stamp is not None:
                    samples, stamps = [first], [stamp]
                    more, later = self._inlet.pull_chunk(0.0, round(self.layout.sfreq))
                    samples, stamps = samples + more, stamps + later
            except (pylsl.util.LostError, pylsl.util.TimeoutError):
                self._inlet = None
        return np.array(samples, float).reshape(-1, self.layout.channels).T, np.array(stamps)

    def _open(self, info: "pylsl.StreamInfo") -> "pylsl.StreamInfo | None":
        # The library recovers only streams that have an id, so we do it ourselves.
        inlet = pylsl.StreamInlet(
            info, BUFFER_SECONDS, recover=False, processing_flags=pylsl.proc_clocksync
        )
        try:
            described = inlet.info(_SEARCH_SECONDS)
            inlet.time_correction(_SEARCH_SECONDS)
            inlet.open_stream(_SEARCH_SECONDS)
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            return None
        self._inlet = inlet
        return described

    def _reconnect(self) -> None:
        def identity(info: "pylsl.StreamInfo") -> tuple[str, str]:
            return info.name(), info.hostname()

        found = pylsl.resolve_streams(5 * _WAIT_SECONDS)
        same = [info for info in found if identity(info) == identity(self.info)]
        # Some programs make up a new id at each start. Others tell two headsets apart by it.
        same = [info for info in same if info.source_id() == self.info.source_id()] or same
        described = self._open(same[0]) if len({info.uid() for info in same}) == 1 else None
        if described and _layout(described) != self.layout:
            raise JaxeegError(
                f"{self.info.name()!r} came back with other channels or another rate. Start again."
            )


def _layout(info: "pylsl.StreamInfo") -> Layout:
    labels, kinds, channel = [], [], info.desc().child("channels").child("channel")
    while not channel.empty():
        labels.append(channel.child_value("label") or channel.child_value("name"))
        kinds.append(channel.child_value("type").lower())
        channel = channel.next_sibling("channel")
    count = info.channel_count()
    if len(labels) != count:
        return Layout(info.nominal_srate(), count, None, [])
    not_eeg = [i for i, kind in enumerate(kinds) if "eeg" in kinds and kind not in ("eeg", "")]
    return Layout(info.nominal_srate(), count, labels if all(labels) else None, not_eeg)


def cleaned_outlet(source: "pylsl.StreamInfo", name: str, note: str) -> "pylsl.StreamOutlet":
    """A stream with all of the source's metadata, and a `note` on how it was cleaned."""
    narrow = source.channel_format() in (pylsl.cf_float32, pylsl.cf_int16, pylsl.cf_int8)
    info = pylsl.StreamInfo(
        name,
        source.type(),
        source.channel_count(),
        source.nominal_srate(),
        pylsl.cf_float32 if narrow else pylsl.cf_double64,
        f"jaxeeg-{source.source_id() or source.name()}",
    )
    entry = source.desc().first_child()
    while not entry.empty():
        info.desc().append_copy(entry)
        entry = entry.next_sibling()
    info.desc().append_child_value("cleaned_by", note)
    return pylsl.StreamOutlet(info, max_buffered=BUFFER_SECONDS)


def plain_outlet(
    name: str, sfreq: float, channels: Sequence[tuple[str, str, str]], source_id: str
) -> "pylsl.StreamOutlet":
    """A stream of channels given as (label, type, unit)."""
    info = pylsl.StreamInfo(name, "EEG", len(channels), sfreq, pylsl.cf_float32, source_id)
    listed = info.desc().append_child("channels")
    for label, kind, unit in channels:
        entry = listed.append_child("channel").append_child_value("label", label)
        entry.append_child_value("type", kind).append_child_value("unit", unit)
    return pylsl.StreamOutlet(info, max_buffered=BUFFER_SECONDS)


def now() -> float:
    return pylsl.local_clock()
