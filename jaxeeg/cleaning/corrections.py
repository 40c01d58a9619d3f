"""A user's corrections to one recording: what to keep as it was recorded, and what is bad."""

import os
from dataclasses import dataclass, field, replace
from typing import TypedDict

import mne
import numpy as np

from jaxeeg.cleaning.corrections_file import Action, Correction, read_table, wrong_row
from jaxeeg.cleaning.estimate import Estimate
from jaxeeg.dsp.windows import smooth_step
from jaxeeg.errors import unknown
from jaxeeg.signals.inputs import Signal

FADE_SECONDS = 0.1  # outside a kept stretch, over which the cleaning returns
_ROUNDING = 1e-6  # seconds by which a written time may miss its sample


class CorrectionsSummary(TypedDict):
    """Seconds count once, however many rows or channels cover them."""

    rows: int
    kept_seconds: float
    bad_seconds: float
    bad_channels: list[str]


@dataclass(frozen=True)
class Corrections:
    """The `rows` name channels as the recording does. Epochs count as if they lay end to end."""

    rows: list[Correction] = field(default_factory=list)
    seconds: float = 0.0  # the recording's length
    sfreq: float = 1.0

    def bad_channels(self) -> list[str]:
        """Those that are bad from start to end."""
        names = (row.channel for row in self.rows if self._is_bad_channel(row))
        return list(dict.fromkeys(filter(None, names)))

    def stretches(self, action: Action) -> list[Correction]:
        return [row for row in self.rows if row.action == action and not self._is_bad_channel(row)]

    def _is_bad_channel(self, row: Correction) -> bool:
        whole = row.start <= 0 and row.stop >= self.seconds - 1.5 / self.sfreq
        return whole and row.action == "bad" and row.channel is not None

    def summary(self) -> CorrectionsSummary:
        return {
            "rows": len(self.rows),
            "kept_seconds": _covered(self.stretches("keep")),
            "bad_seconds": _covered(self.stretches("bad")),
            "bad_channels": self.bad_channels(),
        }

    def sentences(self) -> list[str]:
        done = self.summary()
        parts = [
            f"{done['kept_seconds']:g} s kept as recorded" * bool(done["kept_seconds"]),
            f"{done['bad_seconds']:g} s called bad" * bool(done["bad_seconds"]),
            f"{', '.join(done['bad_channels'])} called bad" * bool(done["bad_channels"]),
        ]
        return [f"Corrections: {'; '.join(filter(None, parts))}."] if self.rows else []

    def weights(self, names: list[str], times: np.ndarray) -> np.ndarray:
        """(channels, time): 0 where the original is kept, and 1 where it is cleaned."""
        weights = np.ones((len(names), len(times)), np.float32)
        for row in self.stretches("keep"):
            near = slice(
                *np.searchsorted(times, [row.start - FADE_SECONDS, row.stop + FADE_SECONDS])
            )
            outside = np.maximum(row.start - times[near], times[near] - row.stop) - _ROUNDING
            channels = [row.channel in (None, name) for name in names]
            weights[channels, near] *= smooth_step(outside / FADE_SECONDS)
        return weights

    def keep(
        self, found: Estimate, changes: list[np.ndarray], names: list[str], start: float
    ) -> Estimate:
        """Take the kept stretches out of the `changes` to a block that begins at `start`, in place.

        Returns the estimate without them too, so that they do not count as removed.
        """
        if not self.stretches("keep"):
            return found
        pieces, channels, samples = found.artifact.shape

        def weights_for(length: int) -> np.ndarray:
            times = start + np.arange(pieces * length) * (samples / length) / self.sfreq
            return self.weights(names, times).reshape(channels, pieces, length).swapaxes(0, 1)

        own, in_band = weights_for(samples), weights_for(found.signal.shape[-1])
        for change in changes:
            change *= own
        return replace(
            found,
            artifact=found.artifact * own,
            removed=found.removed * in_band,
            by_kind={kind: part * in_band for kind, part in found.by_kind.items()},
        )


def corrections_for(signal: Signal, path: str | os.PathLike[str] | None) -> Corrections:
    """Read a table, and check each row against the recording."""
    sfreq = signal.info["sfreq"]
    is_raw = isinstance(signal, mne.io.BaseRaw)
    seconds = float(signal.n_times if is_raw else len(signal) * len(signal.times)) / sfreq
    if path is None:
        return Corrections([], seconds, sfreq)
    rows = []
    for row in read_table(path):
        if row.start >= seconds:
            problem = f"the recording ends at {seconds:g} s. Is the onset in seconds?"
            raise wrong_row(path, row.line, problem)
        channel = _channel_named(row.channel, signal.ch_names) if row.channel else None
        if row.channel and channel is None:
            raise wrong_row(path, row.line, str(unknown("channel", row.channel, signal.ch_names)))
        rows.append(row._replace(stop=min(row.stop, seconds), channel=channel))
    return Corrections(rows, seconds, sfreq)


def _channel_named(text: str, names: list[str]) -> str | None:
    """Exactly, or else without the apostrophe that keeps a cell text, in any case and padding."""
    if text in names:
        return text
    bare = text.removeprefix("'").strip(" .").lower()
    similar = [name for name in names if name.strip(" .").lower() == bare]
    return similar[0] if len(similar) == 1 else None


def _covered(rows: list[Correction]) -> float:
    total = end = 0.0
    for row in sorted(rows, key=lambda row: row.start):
        total += max(row.stop - max(row.start, end), 0)
        end = max(end, row.stop)
    return round(total, 6)
