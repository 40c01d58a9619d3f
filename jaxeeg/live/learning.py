"""What the live cleaner knows, and how it keeps learning that from the last minute."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from jaxeeg.artifacts.eye.stage import Eyes
from jaxeeg.channels.head_model import Montage
from jaxeeg.cleaning.by_stages import ByStages
from jaxeeg.cleaning.estimate import FittedStages, Pieces

_MEMORY_SECONDS = 60
_FIRST_SECONDS = 5  # the least signal that is worth learning from
_SLOWEST_SECONDS = 15  # between two fits; they come sooner while there is little to go on
_FIT_SECONDS = 3  # of signal, that a fit may take before the stream waits for it
_SOUND = 0.5  # the share of its samples that a channel needs to take part


@dataclass(frozen=True)
class FittedChannels:
    """What the default cleaner learned of some `rows` of the EEG."""

    fitted: FittedStages
    rows: np.ndarray
    sfreq: float  # the model's, at which it learned


class Learner:
    """Fits the default cleaner to the recent past, again and again, in a thread of its own.

    A fit takes effect a fixed number of samples after it began, however long it took. So the
    output depends on the signal alone, and not on the machine or the sizes of the chunks.
    """

    def __init__(self, method: ByStages, sfreq: float, known: FittedChannels | None) -> None:
        self._method, self._sfreq, self._known = method, sfreq, known
        self._past = np.full(
            (len(method.montage.positions), round(_MEMORY_SECONDS * sfreq)), np.nan
        )
        self._count = 0  # of all samples so far
        # A fitted cleaner knows more than the first seconds can teach.
        self._due = round((_MEMORY_SECONDS / 2 if known else _FIRST_SECONDS) * sfreq)
        self._running: Future[FittedChannels | None] | None = None
        self._thread = ThreadPoolExecutor(1, "jaxeeg-live")

    def add(self, x: np.ndarray) -> FittedChannels | None:
        """Remember (channels, time), in which NaN is missing. Returns what is newly known."""
        length = self._past.shape[1]
        self._past[:, np.arange(self._count, self._count + x.shape[1]) % length] = x
        self._count += x.shape[1]
        if self._count < self._due:
            return None
        if self._running is None:
            past = np.roll(self._past, -self._count, 1)[:, -self._count :]
            self._running = self._thread.submit(self._learn, past)
            self._due = self._count + round(_FIT_SECONDS * self._sfreq)
            return None
        learned, self._running = self._running.result(), None
        pause = min(self._count / 4, (_SLOWEST_SECONDS - _FIT_SECONDS) * self._sfreq)
        self._due, self._known = self._count + round(pause), learned or self._known
        return learned

    def _learn(self, past: np.ndarray) -> FittedChannels | None:
        past = past[:, np.isfinite(past).any(0)]
        if past.shape[1] < _FIRST_SECONDS * self._sfreq:
            return None
        rows = np.flatnonzero(np.isfinite(past).mean(1) > _SOUND)
        if not len(rows):
            return None
        montage = Montage(
            self._method.montage.positions[rows], self._method.montage.references[rows]
        )
        new = (
            replace(self._method, montage=montage, fitted=None)
            .estimate(Pieces(past[None, rows], self._sfreq))
            .fitted
        )
        assert new is not None
        if not new.stage(Eyes).sources and self._known and np.array_equal(self._known.rows, rows):
            new = _with_eyes_of(self._known.fitted, new)
        return FittedChannels(new, rows, self._method.model.spec.sfreq)


def _with_eyes_of(old: FittedStages, new: FittedStages) -> FittedStages:
    """A minute without blinks, as with closed eyes, is no reason to forget them."""
    power = (old.scale / new.scale) ** 2
    sources = [
        replace(
            source,
            brain_power=source.brain_power * power,
            outside_power=source.outside_power * power,
            channel_power=source.channel_power * power,
        )
        for source in old.stage(Eyes).sources
    ]
    return replace(new, stages=new.stages | {"eye": Eyes(sources)})
