"""A data set in one line: as arrays, as a TFDS data source, or as its folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from data_builders.configs import DatasetName, Split, make_config
from data_builders.datasets import as_pairs, builder_for
from data_builders.splits import SPLITS
from data_builders.store import Columns, open_split, read_build
from jaxeeg.errors import unknown
from jaxeeg.training.data import Pairs

SplitName = Literal["train", "validation", "test"]


def build(
    name: DatasetName = "mixtures", *, split_by: Split | None = None, **settings: object
) -> Path:
    """Build a data set unless that is done.

    Args:
        name: "mixtures" for single-channel mixtures, or "ica_pairs" for 30-channel pairs.
        split_by: How mixtures are split, which a run calls `data.split`: by "group", the default,
            or in one of the ways that leak, "random" and "after_mixing".
        **settings: The other keys that a run has under `data.`, such as `artifact="emg"` or
            `source="simulator"`.

    Returns:
        Its folder, which `tfds.builder_from_directory` opens.
    """
    config = make_config(name, settings | ({"split": split_by} if split_by else {}))
    return builder_for(config).build()


def load(
    name: DatasetName = "mixtures",
    split: SplitName = "train",
    *,
    split_by: Split | None = None,
    **settings: object,
) -> Pairs:
    """One split of a data set as arrays, built first if need be.

    Args:
        name: As for `build`.
        split: "train", "validation" or "test".
        split_by: As for `build`.
        **settings: As for `build`.

    Returns:
        The `noisy` and `clean` windows, (count, time, channels), and their `labels`.
    """
    _check_split(split)
    return as_pairs(read_build(build(name, split_by=split_by, **settings))(split))


def data_source(
    name: DatasetName = "mixtures",
    split: SplitName = "train",
    *,
    split_by: Split | None = None,
    **settings: object,
) -> Sequence[Columns]:
    """One split of a data set as a TFDS data source, which reads examples when asked for them.

    Args:
        name: As for `build`.
        split: "train", "validation" or "test".
        split_by: As for `build`.
        **settings: As for `build`.

    Returns:
        A sequence of examples, each a dict of the stored fields.
    """
    _check_split(split)
    return open_split(build(name, split_by=split_by, **settings), split)


def _check_split(split: str) -> None:
    if split not in SPLITS:
        raise unknown("split", split, SPLITS)
