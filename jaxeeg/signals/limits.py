"""What jaxeeg accepts. Checked before any data is loaded."""

import mne

from jaxeeg.errors import JaxeegError

MAX_CHANNELS = 512
MIN_SFREQ, _MAX_SFREQ = 50.0, 50_000.0
MIN_SECONDS, _MAX_SECONDS = 0.5, 7 * 24 * 3600


def check_rate(sfreq: float) -> None:
    if not MIN_SFREQ <= sfreq <= _MAX_SFREQ:
        cause = "too slow to clean" if sfreq < MIN_SFREQ else "not supported"
        remedy = "Save the raw EEG at its full rate" if sfreq < MIN_SFREQ else "Check or lower it"
        raise JaxeegError(
            f"A sampling rate of {sfreq:.4g} Hz is {cause}: jaxeeg takes {MIN_SFREQ:g} to "
            f"{_MAX_SFREQ:,.0f} Hz. {remedy}."
        )


def check_size(channels: int, samples: int, sfreq: float, hint: str = "") -> None:
    """`hint` is a remedy for sizes that may come from swapped axes."""
    check_rate(sfreq)
    if channels == 0:
        raise JaxeegError("No EEG channel found. Check the channels' types and names.")
    if channels > MAX_CHANNELS:
        raise JaxeegError(
            f"{channels} EEG channels are more than the limit of {MAX_CHANNELS}. "
            + (hint or "Pick fewer.")
        )
    if samples / sfreq < MIN_SECONDS:
        raise JaxeegError(
            f"{samples} samples ({samples / sfreq:.3g} s) are too short: cleaning needs "
            f"{MIN_SECONDS} s or more. {hint or 'Give a longer stretch.'}"
        )
    if samples / sfreq > _MAX_SECONDS:
        raise JaxeegError(f"The recording is longer than {_MAX_SECONDS // 86400} days. Split it.")


def check_signal(signal: mne.io.BaseRaw | mne.BaseEpochs, channels: int = 1) -> None:
    """`check_size` for Raw or Epochs, loaded or not. `channels` counts the EEG, once known."""
    samples = signal.n_times if isinstance(signal, mne.io.BaseRaw) else len(signal.times)
    check_size(channels, samples, signal.info["sfreq"])
