"""What the steps after the removal of artifacts did to a recording, as plain data for JSON."""

from typing import TypedDict


class Filter(TypedDict):
    """In Hz. The gain is 1 up to the passband's `edge`, and falls within the `transition`."""

    edge: float
    transition: float


class Preprocessed(TypedDict):
    """Channels have their new names. None is a step that was not asked for."""

    highpass: Filter | None
    lowpass: Filter | None
    interpolated: list[str] | None
    bad_channels: list[str]  # those that are still marked bad
    reference: str | None  # "average", or channels between commas
    resampled: float | None  # the new sampling rate in Hz
    renamed: dict[str, str]  # from the source's name
