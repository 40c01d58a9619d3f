"""Lab Streaming Layer: finding a stream, reading it through failures, and publishing one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from jaxeeg.errors import JaxeegError, require
from jaxeeg.io.formats.tables.clock import read_clock
from jaxeeg.live.identity import Identity, Seen

if TYPE_CHECKING:
    import pylsl
else:
    pylsl = require("pylsl", "live")

BUFFER_SECONDS = 10  # at most this much waits on either side; then the oldest samples are lost
_SEARCH_SECONDS = 2.0
_SURVEY_SECONDS = 1.0  # a shorter search may miss streams
_SILENT_SECONDS = 5.0  # a connection that brings nothing for so long may be dead
_MEASURED_SECONDS = 3.0  # of a stream that states no rate
_IRREGULAR_BUFFER = 200  # for such a stream, the library counts in hundreds of samples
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
    """A stream's samples with time stamps on this machine's clock. It may die and return.

    `sfreq` is for a stream that states no rate. With `by_id`, it must return under its source id.
    """

    def __init__(
        self, info: "pylsl.StreamInfo", sfreq: float | None = None, by_id: bool = False
    ) -> None:
        is_signal = info.nominal_srate() or sfreq or info.type().lower() in ("eeg", "exg")
        if info.channel_format() == pylsl.cf_string or not is_signal:
            raise JaxeegError(f"{info.name()!r} holds markers, not a signal. Name the EEG stream.")
        self.info, self._resolver = info, pylsl.ContinuousResolver()
        running = self._like_named(pylsl.resolve_streams(_SURVEY_SECONDS))
        self._identity = Identity(_seen(info), running, by_id)
        self._inlet: pylsl.StreamInlet | None = None
        # When the buffer was last empty, when the source last sent, and when others were sought.
        self._emptied = self._heard = self._surveyed = 0.0
        self._clock_offset = 0.0
        #: Whether a stream of this name is running that may be another headset's.
        self.passes_over = False
        if (described := self._open(info)) is None:
            raise JaxeegError(f"{info.name()!r} does not answer. Check its program and firewall.")
        self.info = described
        self.layout = _layout(described, info.nominal_srate() or sfreq or self._measured_rate())

    @property
    def backlog(self) -> float:
        """The seconds of signal that wait to be read."""
        return self._inlet.samples_available() / self.layout.sfreq if self._inlet else 0.0

    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        """What has arrived, as (channels, samples) and stamps. It may be nothing."""
        samples, stamps = self._receive(round(self.layout.sfreq))
        if not stamps and (self._inlet is None or now() - self._heard > _SILENT_SECONDS):
            self._reconnect()
        return np.array(samples, float).reshape(-1, self.layout.channels).T, np.array(stamps)

    def _receive(self, most: int) -> tuple[list[list[float]], list[float]]:
        if self._inlet is None:
            return [], []
        try:
            # Wait for one sample only, or a short chunk would be held back.
            first, stamp = self._inlet.pull_sample(_WAIT_SECONDS)
            more, later = ([], []) if stamp is None else self._inlet.pull_chunk(0.0, most)
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            self._inlet = None
            return [], []
        if stamp is not None:
            self._heard = self._emptied  # the samples may have waited since then
        if len(later) < most:
            self._emptied = now()
        if stamp is None:
            return [], []
        if now() - self._surveyed > _SURVEY_SECONDS:
            self._survey(self._resolver.results())
        return [first, *more], [stamp, *later]

    def _measured_rate(self) -> float:
        stamps, end = list[float](), now() + _MEASURED_SECONDS
        while self._inlet and now() < end:
            stamps += self._receive(100 * _IRREGULAR_BUFFER)[1]
        if (clock := read_clock(np.array(stamps))) is None:
            raise JaxeegError(
                f"{self.info.name()!r} states no sampling rate, and sent too little to measure "
                "it. Give it with --sfreq."
            )
        return clock.sfreq

    def _open(self, info: "pylsl.StreamInfo") -> "pylsl.StreamInfo | None":
        # The library recovers only streams that have an id, and trusts it, so we do it ourselves.
        inlet = pylsl.StreamInlet(
            info, _buffer_for(info), recover=False, processing_flags=pylsl.proc_clocksync
        )
        try:
            described = inlet.info(_SEARCH_SECONDS)
            offset = inlet.time_correction(_SEARCH_SECONDS)
            inlet.open_stream(_SEARCH_SECONDS)
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            return None
        self._inlet, self._identity.own = inlet, _seen(info)
        self._emptied, self._heard, self._clock_offset = now(), now(), offset
        return described

    def _reconnect(self) -> None:
        """Also after a mere silence: a source that loses its power or network closes nothing."""
        running = self._survey(pylsl.resolve_streams(_SURVEY_SECONDS))
        if self.backlog:
            return
        chosen = self._identity.successor(list(running))
        self.passes_over = bool(running) and chosen is None
        if chosen is None or (described := self._open(running[chosen])) is None:
            return
        if _layout(described, described.nominal_srate() or self.layout.sfreq) != self.layout:
            raise JaxeegError(
                f"{self.info.name()!r} came back with other channels or another rate. Start again."
            )

    def _survey(self, found: "list[pylsl.StreamInfo]") -> "dict[Seen, pylsl.StreamInfo]":
        running, self._surveyed = self._like_named(found), now()
        self._identity.notice(running, alive_until=self._heard - self._clock_offset)
        return running

    def _like_named(self, found: "list[pylsl.StreamInfo]") -> "dict[Seen, pylsl.StreamInfo]":
        wanted = self.info.name(), self.info.hostname()
        return {_seen(info): info for info in found if (info.name(), info.hostname()) == wanted}


def _seen(info: "pylsl.StreamInfo") -> Seen:
    return Seen(info.uid(), info.source_id(), info.created_at())


def _buffer_for(info: "pylsl.StreamInfo") -> int:
    return BUFFER_SECONDS if info.nominal_srate() else _IRREGULAR_BUFFER


def _layout(info: "pylsl.StreamInfo", sfreq: float) -> Layout:
    labels, kinds, channel = [], [], info.desc().child("channels").child("channel")
    while not channel.empty():
        labels.append(channel.child_value("label") or channel.child_value("name"))
        kinds.append(channel.child_value("type").lower())
        channel = channel.next_sibling("channel")
    count = info.channel_count()
    if len(labels) != count:
        return Layout(sfreq, count, None, [])
    not_eeg = [i for i, kind in enumerate(kinds) if "eeg" in kinds and kind not in ("eeg", "")]
    return Layout(sfreq, count, labels if all(labels) else None, not_eeg)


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
    return pylsl.StreamOutlet(info, max_buffered=_buffer_for(info))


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
