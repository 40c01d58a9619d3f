"""A BIDS data set: where its recordings lie, and their names in its derivative."""

from pathlib import Path

from jaxeeg.errors import JaxeegError
from jaxeeg.io.bids.inheritance import DESCRIPTION, LEVELS, is_root, read_object
from jaxeeg.io.detection import suffix_of
from jaxeeg.io.format_table import FORMATS
from jaxeeg.io.writing import files_of
from jaxeeg.signals.raw import listed

DERIVATIVE = Path("derivatives", "jaxeeg")
SUFFIXES = tuple(one.suffix for one in FORMATS if one.in_bids)


def root_of(inputs: list[Path]) -> Path | None:
    """The data set, if `inputs` are its root or folders of its subjects."""
    roots = {_root_of(path) for path in inputs}
    return roots.pop() if len(roots) == 1 else None


def _root_of(folder: Path) -> Path | None:
    if is_root(folder):
        return folder
    for part in (folder, *folder.absolute().parents[: LEVELS - 2]) if folder.is_dir() else ():
        if part.name.startswith("sub-") and is_root(part.parent):
            return part.parent.absolute()
    return None


def recordings(root: Path, inputs: list[Path]) -> tuple[list[Path], list[str]]:
    """Those under `inputs`, and notes on what looks like one and is none by the rules of BIDS."""
    chosen = {path.resolve() for path in inputs}

    def is_chosen(path: Path) -> bool:
        return bool(chosen & {folder.resolve() for folder in (path, *path.parents[:LEVELS])})

    folders = [*root.glob("sub-*"), *root.glob("sub-*/ses-*")]
    files = [p for folder in folders for p in folder.glob("eeg/[!.]*") if is_chosen(p)]
    found = [p for p in files if p.match("sub-*_eeg.*") and suffix_of(p) in SUFFIXES]
    if not found:
        raise JaxeegError(
            f"{inputs[0]} holds no EEG. BIDS keeps it as sub-*/[ses-*/]eeg/sub-*_eeg.edf, "
            ".bdf, .vhdr or .set."
        )
    parts = {part for path in found for part in files_of(path)}
    others = [
        path.name
        for path in files
        if path not in parts and path.suffix != ".json"
        if "_eeg." in path.name or suffix_of(path) in SUFFIXES
    ]
    others += [folder.name for folder in folders if is_chosen(folder) and not folder.exists()]
    note = f"Skipped, as BIDS allows no such name, format or link: {listed(sorted(others))}."
    return sorted(found), [note] * bool(others)


def check_derivative(root: Path, folder: Path) -> None:
    """Refuse a place among the source's own files, or in someone else's data set."""
    source, target = root.resolve(), folder.resolve()
    if target.is_relative_to(source) and source / DERIVATIVE.parent not in target.parents:
        raise JaxeegError(
            f"{folder} is part of the source data set. Give a folder under "
            f"{root / DERIVATIVE.parent} or outside {root}."
        )
    read_object(root / DESCRIPTION)
    if is_root(folder):
        makers = read_object(folder / DESCRIPTION).get("GeneratedBy")
        if not (isinstance(makers, list) and makers and makers[0].get("Name") == "jaxeeg"):
            raise JaxeegError(f"{folder} is a data set that jaxeeg did not make. Give another -o.")


def target_of(source: Path, root: Path, folder: Path, suffix: str | None = None) -> Path:
    """The source's place and name, with desc-clean, or with Clean after a desc that it has."""
    *entities, _ = source.stem.split("_")
    earlier = [entity for entity in entities if entity.startswith("desc-")]
    kept = [e for e in entities if e not in earlier and not e.startswith("split-")]
    desc = f"{earlier[0]}Clean" if earlier else "desc-clean"
    name = "_".join([*kept, desc, f"eeg{suffix or source.suffix.lower()}"])
    return folder / source.parent.relative_to(root) / name
