"""A BIDS data set: where its recordings and their sidecars lie, and their derivative's names."""

from pathlib import Path

from jaxeeg.errors import JaxeegError
from jaxeeg.system.files import read_json

DESCRIPTION = "dataset_description.json"
DERIVATIVE = Path("derivatives", "jaxeeg")
_FORMATS = (".edf", ".bdf", ".vhdr", ".set", ".fif")
_LEVELS = 3  # sub-*/ses-*/eeg


def root_of(inputs: list[Path]) -> Path | None:
    """The data set, if `inputs` are its root or folders of its subjects."""
    roots = {_root_of(path) for path in inputs}
    return roots.pop() if len(roots) == 1 else None


def _root_of(folder: Path) -> Path | None:
    if (folder / DESCRIPTION).exists():
        return folder
    for part in (folder, *folder.absolute().parents[: _LEVELS - 1]) if folder.is_dir() else ():
        if part.name.startswith("sub-") and (part.parent / DESCRIPTION).exists():
            return part.parent.absolute()
    return None


def recordings(root: Path, inputs: list[Path]) -> list[Path]:
    chosen = {path.resolve() for path in inputs}
    found = [
        path
        for pattern in ("sub-*/eeg/sub-*_eeg.*", "sub-*/ses-*/eeg/sub-*_eeg.*")
        for path in root.glob(pattern)
        if path.suffix.lower() in _FORMATS
        if chosen & {folder.resolve() for folder in path.parents[: _LEVELS + 1]}
    ]
    if not found:
        raise JaxeegError(
            f"{inputs[0]} holds no EEG. BIDS keeps it as sub-*/[ses-*/]eeg/sub-*_eeg.edf, "
            ".bdf, .vhdr or .set."
        )
    return sorted(found)


def check_derivative(root: Path, folder: Path) -> None:
    """Refuse a place among the source's own files, or in someone else's data set."""
    source, target = root.resolve(), folder.resolve()
    if target.is_relative_to(source) and source / DERIVATIVE.parent not in target.parents:
        raise JaxeegError(
            f"{folder} is part of the source data set. Give a folder under "
            f"{root / DERIVATIVE.parent} or outside {root}."
        )
    read_object(root / DESCRIPTION)
    if (folder / DESCRIPTION).exists():
        makers = read_object(folder / DESCRIPTION).get("GeneratedBy")
        if not (isinstance(makers, list) and makers and makers[0].get("Name") == "jaxeeg"):
            raise JaxeegError(f"{folder} is a data set that jaxeeg did not make. Give another -o.")


def target_of(source: Path, root: Path, folder: Path) -> Path:
    """The source's place and name, with desc-clean, or with Clean after a desc that it has."""
    *entities, _ = source.stem.split("_")
    earlier = [entity for entity in entities if entity.startswith("desc-")]
    kept = [entity for entity in entities if entity not in earlier]
    desc = f"{earlier[0]}Clean" if earlier else "desc-clean"
    name = "_".join([*kept, desc, f"eeg{source.suffix.lower()}"])
    return folder / source.parent.relative_to(root) / name


def inherited(source: Path, root: Path, ending: str) -> list[Path]:
    """The sidecars such as "events.tsv" that apply to `source`. Later ones go before earlier."""
    entities = set(source.name.split("_")[:-1])
    return [
        path
        for folder in reversed(source.relative_to(root).parents)
        for path in sorted((root / folder).glob(f"*{ending}"), key=lambda path: len(path.name))
        if path.name.split("_")[-1] == ending and not path.name.startswith(".")
        # Positions may come in several spaces, of which a recording's name says nothing.
        if {e for e in path.name.split("_")[:-1] if not e.startswith("space-")} <= entities
    ]


def read_object(path: Path) -> dict[str, object]:
    if not isinstance(value := read_json(path), dict):
        raise JaxeegError(f"{path} does not hold a JSON object, as BIDS requires. Fix it.")
    return value
