"""What every stage works on."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar, TypeVarTuple, cast

import numpy as np
from scipy import fft

from jaxeeg.channels.head_model import Montage
from jaxeeg.channels.selection import Sensor
from jaxeeg.dsp.spectra import STFT, split_bands

#: The diagonal loading of covariances, which re-referencing makes singular.
LOADING = 1e-3
#: Short enough to follow a burst of muscle, and long enough to tell delta from alpha.
FRAME_SECONDS = 0.5
#: The edges, in Hz, of the bands into which those frames' 2 Hz steps are grouped.
BANDS = (0, 3, 7, 13, 19, 27, 41, 61, 81, float("inf"))

#: The bundled network's estimate of the artifact in one channel, (time,) to (time,).
Network = Callable[[np.ndarray], np.ndarray]
_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


@dataclass(frozen=True)
class Block:
    """Up to some minutes of EEG at 256 Hz, without gaps or spikes of a sample or two.

    It is high-passed at 0.25 Hz, but pieces under 6 s only lose their median.

    Its unit is the recording's usual amplitude, so values are near one whatever the file's unit.
    Epochs are `pieces` of equal length that lie end to end, each with padding on both sides.
    """

    x: np.ndarray  # (channels, time), float32
    sfreq: float
    usable: np.ndarray  # (time,): what may be learned from, unlike padding and bad stretches
    montage: Montage
    network: Network
    sensors: Mapping[Sensor, np.ndarray] = field(default_factory=dict)  # each (channels, time)
    pieces: int = 1
    exact_sfreq: float = 256.0  # resampling to a fast FFT length misses `sfreq` by a little
    recorded_sfreq: float = 256.0
    removed: Mapping[str, np.ndarray] = field(default_factory=dict)  # by the earlier kinds
    _cache: dict[Hashable, object] = field(default_factory=dict, init=False, repr=False)

    def minus(self, artifact: np.ndarray) -> "Block":
        return replace(self, x=self.x - artifact) if artifact.any() else self

    def cached(
        self, function: Callable[["Block", *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        """`function` of this block, computed once for a stage's `fit` and `estimate`. Read-only."""
        if (key := (function, arguments)) not in self._cache:
            self._cache[key] = function(self, *arguments)
        return cast(_Result, self._cache[key])

    def if_cached(self, function: Callable[["Block"], _Result]) -> _Result | None:
        return cast("_Result | None", self._cache.get((function, ())))

    @cached_property
    def stft(self) -> STFT:
        return STFT(self.x.shape[1], self.sfreq, FRAME_SECONDS)

    @cached_property
    def coefficients(self) -> np.ndarray:
        """Its `stft`, (frames, channels, columns). Read-only."""
        return self.stft.forward(self.x)

    @cached_property
    def spectrum(self) -> np.ndarray:
        return fft.rfft(self.x, workers=-1)

    def usable_frames(self, stft: STFT) -> np.ndarray:
        """(frames,): those to learn from, which are all if the good samples miss every centre."""
        usable = stft.at_centres(self.usable)
        return usable if usable.any() else ~usable

    def bands(self, edges: Sequence[float]) -> Iterator[np.ndarray]:
        """The signal between each two `edges` in Hz, (channels, time)."""
        return split_bands(self.spectrum, self.x.shape[1], self.sfreq, edges)
