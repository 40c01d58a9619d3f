"""The recordings that the user's paths stand for. Each search also returns notes on the rest."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import mne

from jaxeeg.batch.jobs import PAGE, SETTINGS, TABLE
from jaxeeg.errors import JaxeegError
from jaxeeg.io.detection import suffix_of
from jaxeeg.io.format_table import FIF, OTHER, RECORDING_SUFFIXES, format_for
from jaxeeg.io.writing import files_of
from jaxeeg.signals.raw import listed

_NUMBERED_PART = re.compile(r"-\d+\.fif|split-\d+")  # as MNE and BIDS name those of a split FIF
_SIDECAR = re.compile(r"(^|_)(channels|events|electrodes|scans|sessions|participants)\.tsv$")
_AMBIGUOUS = (".eeg", ".dat")  # a part of one format, and all of another


def expanded(inputs: Iterable[Path]) -> list[Path]:
    """Patterns such as *.edf become their matches, since the shells of Windows pass them on."""
    paths: list[Path] = []
    for path in inputs:
        pattern = str(path if os.path.lexists(path) else path.expanduser())
        found = [] if os.path.lexists(path) else sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207
        paths += map(Path, found or [pattern])
    return paths


def is_folder_of_recordings(path: Path) -> bool:
    return path.is_dir() and not format_for(suffix_of(path)).is_folder


def in_folder(folder: Path, output: Path) -> tuple[list[Path], list[str]]:
    """At any depth, and through links. `output` is not searched, nor is anything hidden."""
    found, others, notes = [], [], []
    seen = {output.resolve(): output, folder.resolve(): folder}

    def visit(parent: Path) -> None:
        try:
            # Links come last, so that what is reached twice keeps its own name.
            entries = sorted(parent.iterdir(), key=lambda path: (path.is_symlink(), path))
        except OSError as error:
            notes.append(f"Skipped the folder {parent}: {error.strerror}.")
            return
        for path in (path for path in entries if not path.name.startswith(".")):
            if is_folder_of_recordings(path):
                if (first := seen.setdefault(path.resolve(), path)) is path:
                    visit(path)
                elif first is not output:
                    notes.append(f"Skipped {path}, which is the same folder as {first}.")
            elif suffix_of(path) in RECORDING_SUFFIXES:
                found.append(path)
            elif not path.exists() and not path.suffix:
                notes.append(f"Skipped {path}, a link that leads nowhere. Is its drive mounted?")
            else:
                others.append(path)

    visit(folder)
    if not found:
        raise JaxeegError(
            f"The folder {folder} holds no recordings. Name tables or arrays, as in folder/*.csv."
        )
    files = {path.resolve() for path in found if not path.is_symlink()}
    twice = [path for path in found if path.is_symlink() and path.resolve() in files]
    notes += [f"Skipped {path}, a link to another of these recordings." for path in twice]
    return sorted(set(found) - set(twice)), notes + _passed_over(others, found)


def _passed_over(others: Iterable[Path], recordings: Iterable[Path]) -> list[str]:
    """A note on those of the `others` that may be recordings too, by their endings."""
    stems = {path.with_suffix("") for path in recordings}
    parts = {part for path in recordings for part in files_of(path)}
    counts = Counter(
        suffix
        for path in others
        if format_for(suffix := suffix_of(path)) is not OTHER
        or suffix in OTHER.suffixes
        or (suffix in _AMBIGUOUS and path.with_suffix("") not in stems)
        if path not in parts and path.name not in (TABLE, PAGE, SETTINGS)
        if not _SIDECAR.search(path.name)
    )
    kinds = ", ".join(f"{count} {suffix}" for suffix, count in sorted(counts.items()))
    return [f"Not taken for recordings: {kinds}. If they are, name them."] if counts else []


def each_once(paths: Sequence[Path]) -> tuple[list[Path], list[str]]:
    """Without the later parts of a split FIF, which are read with its first."""
    paths = list(dict.fromkeys(paths))
    fifs = [path for path in paths if format_for(suffix_of(path)) is FIF]
    folders = {path.parent for path in fifs if _NUMBERED_PART.search(path.name)}
    later = {_next_part(path) for path in fifs if path.parent in folders}
    parts = [path for path in fifs if path in later]
    note = f"Read with their first parts: {listed([path.name for path in parts])}."
    return [path for path in paths if path not in later], [note] * bool(parts)


def _next_part(path: Path) -> Path | None:
    # MNE's public readers would open all later parts, and do not list those of epochs.
    with suppress(Exception):  # reading it will say why
        file, tree, _ = mne._fiff.open.fiff_open(path, verbose="error")
        with file:
            name = mne._fiff.open._get_next_fname(file, path, tree)
        return path.with_name(Path(name).name) if name else None
    return None
