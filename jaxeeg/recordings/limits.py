"""What jaxeeg accepts. Checked before any data is loaded."""

import mne

from jaxeeg.errors import JaxeegError
from jaxeeg.recordings.channels import eeg_channels

MAX_CHANNELS = 512
_MIN_SFREQ, _MAX_SFREQ = 50.0, 50_000.0
MIN_SECONDS, _MAX_SECONDS = 0.5, 7 * 24 * 3600


def check_rate(sfreq: float) -> None:
    if not _MIN_SFREQ <= sfreq <= _MAX_SFREQ:
        cause = "too slow to clean" if sfreq < _MIN_SFREQ else "not supported"
        remedy = "Save the raw EEG at its full rate" if sfreq < _MIN_SFREQ else "Check or lower it"
        raise JaxeegError(
            f"A sampling rate of {sfreq:.4g} Hz is {cause}: jaxeeg takes {_MIN_SFREQ:g} to "
            f"{_MAX_SFREQ:,.0f} Hz. {remedy}."
        )


def check_size(channels: int, samples: int, sfreq: float) -> None:
    check_rate(sfreq)
    if channels == 0:
        raise JaxeegError("No EEG channel found. Check the channels' types and names.")
    if channels > MAX_CHANNELS:
        raise JaxeegError(
            f"{channels} EEG channels are more than the limit of {MAX_CHANNELS}. Pick fewer; "
            "an array must be (channels, time)."
        )
    if samples / sfreq < MIN_SECONDS:
        raise JaxeegError(
            f"{samples} samples ({samples / sfreq:.3g} s) are too short: cleaning needs "
            f"{MIN_SECONDS} s or more. An array must be (channels, time)."
        )
    if samples / sfreq > _MAX_SECONDS:
        raise JaxeegError(f"The recording is longer than {_MAX_SECONDS // 86400} days. Split it.")


def check_signal(signal: mne.io.BaseRaw | mne.BaseEpochs) -> None:
    """`check_size` for Raw or Epochs, loaded or not."""
    samples = signal.n_times if isinstance(signal, mne.io.BaseRaw) else len(signal.times)
    check_size(len(eeg_channels(signal.info)), samples, signal.info["sfreq"])
