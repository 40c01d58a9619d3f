"""`jaxeeg.LiveCleaner`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from jaxeeg.artifacts.kinds import Kind, choose_kinds
from jaxeeg.channels.head_model import Montage
from jaxeeg.channels.positions import derivations
from jaxeeg.channels.selection import Channels, select_channels
from jaxeeg.cleaning.by_stages import ByStages, compile_network
from jaxeeg.cleaning.fitted import FittedCleaner, check_unit, find_channels
from jaxeeg.cleaning.methods import tells_kinds_apart
from jaxeeg.cleaning.options import check_strength
from jaxeeg.errors import JaxeegError
from jaxeeg.live.engine import Engine
from jaxeeg.live.learning import FittedChannels, Learner
from jaxeeg.live.screening import Screen
from jaxeeg.live.stft import LiveSTFT
from jaxeeg.models.storage import load
from jaxeeg.signals import limits
from jaxeeg.signals.raw import as_raw

if TYPE_CHECKING:
    from jaxeeg.api.transformer import Cleaner

_FRAME_SECONDS = 0.125  # the delay is one sample less than a frame
_LIVE_KINDS = (
    "eye",
    "muscle",
    "heart",
    "mains",
    "electrode",
    "other",
)  # those that `Engine` follows


class LiveCleaner:
    """Cleans a stream chunk by chunk, with a fixed delay and without calibration.

    It passes the signal for the first eight seconds, and from then on keeps learning from the
    last minute. The output does not depend on how the stream is cut into chunks.

    Args:
        sfreq: The sampling rate in Hz.
        ch_names: The channels' names. They spare channels such as EOG, and give the electrode
            positions. Without them, the first chunk gives the number of channels.
        remove: Any of "eye", "muscle", "heart", "mains" (line noise) and "electrode". By
            default, all.
        strength: The fraction of the artifact to subtract, from 0 to 1.
        picks: The channels to clean, by name or index. By default, those named as EEG.
        exclude: Channels to leave as they are, in the same form.
        start_from: A `Cleaner` fitted at this rate and in this unit. It then works from the first
            sample, on that cleaner's channels and with its model.
        thorough: As for `jaxeeg.clean`. Live, only this removes movement.

    >>> live = LiveCleaner(sfreq=250.0, ch_names=["Fp1", "Cz"])
    >>> live.delay, live.process(np.zeros((2, 10))).shape
    (29, (2, 10))
    """

    def __init__(
        self,
        sfreq: float,
        ch_names: Sequence[str] | None = None,
        *,
        remove: str | Iterable[str] | None = None,
        strength: float = 1.0,
        picks: Channels | None = None,
        exclude: Channels | None = None,
        start_from: "Cleaner | None" = None,
        thorough: bool = False,
    ) -> None:
        check_strength(strength)
        limits.check_rate(sfreq)
        self._stft = LiveSTFT(float(sfreq), int(_FRAME_SECONDS * sfreq / 2))
        self._kinds = tuple(kind for kind in choose_kinds(remove, thorough) if kind in _LIVE_KINDS)
        if remove is not None and (lacking := set(choose_kinds(remove)) - set(_LIVE_KINDS)):
            raise JaxeegError(
                f"The kind {min(lacking)!r} cannot be told within the live delay. Leave it out; "
                "thorough cleaning removes whatever is large."
            )
        self._strength, self._choice = strength, (picks, exclude)
        fitted = None if start_from is None else start_from._checked()
        self._model = fitted.method.model if fitted else load()
        if not tells_kinds_apart(self._model):
            raise JaxeegError(
                "Only the default cleaner works live. Fit the Cleaner without a model."
            )
        compile_network(self._model)  # now, and never in the stream
        self._engine: Engine | None = None
        self._screen: Screen | None = None  # unless the channels were chosen
        self._unconfirmed, self._first = fitted, np.zeros((0, 0))  # until its unit is checked
        self._waiting: np.ndarray | None = None  # the last whole hop, and what has come since
        if fitted:
            self._start_fitted(fitted, fitted.channels if ch_names is None else list(ch_names))
        elif ch_names is not None:
            self._start(len(ch_names), list(ch_names))

    @property
    def delay(self) -> int:
        """By how many samples the output lags the input. It is at most 125 ms."""
        return 2 * self._stft.hop - 1

    @property
    def removing(self) -> dict[Kind, float] | None:
        """The share of the last seconds' power removed, by kind; None while it is learning."""
        shares = self._engine.shares if self._engine else None
        if shares is None:
            return None
        return {kind: share * self._strength**2 for kind, share in shares.items()}

    def process(self, chunk: ArrayLike) -> np.ndarray:
        """Return as many cleaned samples as were given, `delay` samples earlier in the stream.

        The first `delay` samples of all repeat the first one given.

        Args:
            chunk: (channels, samples) in any unit, of any length. NaN is a missing sample, and
                stays one. A single channel may be (samples,).
        """
        given = np.asarray(chunk)
        x = self._checked(given)
        assert self._engine is not None
        self._confirm_unit(x)
        hop, count = self._stft.hop, x.shape[1]
        if self._waiting is None:
            if not count:
                return given.astype(float)
            self._waiting, self._ready = x[:, :1].repeat(hop, 1), x[:, :1].repeat(hop - 1, 1)
        waiting, ready = np.hstack([self._waiting, x]), [self._ready]
        while waiting.shape[1] >= 2 * hop:
            done, waiting = waiting[:, :hop].copy(), waiting[:, hop:]
            eeg = np.ascontiguousarray(waiting[self._picks, :hop])
            artifact = self._engine.step(self._screen(eeg) if self._screen else eeg)
            done[self._picks] -= self._strength * artifact
            ready.append(done)
        joined = np.hstack(ready)
        self._waiting, self._ready = waiting.copy(), joined[:, count:].copy()
        kind = given.dtype if given.dtype.kind == "f" else np.float64
        return joined[:, :count].reshape(given.shape).astype(kind, copy=False)

    def _confirm_unit(self, x: np.ndarray) -> None:
        """By the first second: what was fitted in volts would remove nothing from microvolts."""
        if self._unconfirmed is None:
            return
        second = round(self._stft.sfreq)
        self._first = np.hstack(
            [self._first.reshape(len(x), self._first.size // len(x)), x[:, :second]]
        )[:, -second:]
        if self._first.shape[1] == second:
            check_unit(self._unconfirmed, self._first, self._picks)
            self._unconfirmed = None

    def _start(self, channels: int, names: list[str] | None) -> None:
        # Only the names can speak yet, so noise stands in for the values.
        sfreq = self._stft.sfreq
        noise = np.random.default_rng(0).normal(0, 1e-5, (channels, round(sfreq)))
        raw = as_raw(noise, sfreq, names)
        self._channels, self._picks = channels, select_channels(raw, *self._choice).picks
        self._screen = Screen(len(self._picks), sfreq) if self._choice[0] is None else None
        learner = Learner(
            ByStages(self._model, Montage(*derivations(raw.info, self._picks)), self._kinds),
            sfreq,
            None,
        )
        self._engine = Engine(len(self._picks), self._stft, learner, self._kinds)

    def _start_fitted(self, fitted: FittedCleaner, names: list[str]) -> None:
        sfreq, method = self._stft.sfreq, fitted.method
        if self._choice != (None, None):
            raise JaxeegError("A fitted Cleaner has chosen its channels. Omit picks and exclude.")
        self._channels, self._picks = len(names), find_channels(fitted, sfreq, names)
        assert isinstance(method, ByStages) and method.fitted
        known = FittedChannels(method.fitted, np.arange(len(self._picks)), self._model.spec.sfreq)
        learner = Learner(replace(method, kinds=self._kinds), sfreq, known)
        self._engine = Engine(len(self._picks), self._stft, learner, self._kinds)
        self._engine.adopt(known)

    def _checked(self, given: np.ndarray) -> np.ndarray:
        x = np.atleast_2d(given)
        if self._engine is None and x.ndim == 2 and x.dtype.kind in "fiu":
            self._start(len(x), None)
        expected = self._channels if self._engine else "channels"
        if given.ndim not in (1, 2) or len(x) != expected or x.dtype.kind not in "fiu":
            raise JaxeegError(
                f"Expected real numbers of shape ({expected}, samples); got {given.dtype} "
                f"{given.shape}. Lab Streaming Layer's chunks must be transposed."
            )
        return x.astype(np.float64)
