"""Built data sets: TFDS folders of ArrayRecord files, written and read without TensorFlow."""

import contextlib
import dataclasses
import functools
import hashlib
import io
import json
import logging
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
from filelock import FileLock

from data_builders.citations import CITATIONS
from data_builders.downloads import file_digest
from jaxeeg.errors import JaxeegError, cannot_write
from jaxeeg.system.files import builds_dir, check_format

try:
    import resource  # noqa: F401  # TFDS needs both, and Windows has neither

    import array_record  # noqa: F401
except ImportError as error:
    raise JaxeegError(
        f"Data sets and training need Linux or macOS, since there is no `{error.name}` here. "
        "On Windows use WSL; cleaning works without it."
    ) from error
import tensorflow_datasets as tfds

FORMAT_VERSION = 1
Columns = dict[str, np.ndarray]  # one array per field, one row per example
# TFDS calls TensorFlow to shuffle a split above 1000 MiB, so larger ones are stored in parts.
PART_BYTES = 512 << 20


Settings = TypeVar("Settings")


class Identity(NamedTuple):
    """What decides a build's content: its settings, and its source files by name."""

    settings: Mapping[str, object]
    files: Mapping[str, Path]


@dataclasses.dataclass(eq=False)
class NamedConfig(tfds.core.BuilderConfig):
    """Settings that TFDS knows by a name, as in "mixtures/eog"."""

    settings: Any = None
    citation: str = ""

    @classmethod
    def of(cls, name: str, description: str, settings: object, *cited: str) -> Self:
        citation = "\n".join(CITATIONS[source] for source in cited)
        return cls(name=name, description=description, settings=settings, citation=citation)  # type: ignore[call-arg]


class TableBuilder(tfds.core.GeneratorBasedBuilder, Generic[Settings], skip_registration=True):  # type: ignore[call-arg]
    """A builder whose subclass makes each split as a table.

    With `settings`, the TFDS config is named by a hash of them and of the source files' content,
    so a change to either leads to a new build. Without, TFDS's `options` name a `NamedConfig`.
    """

    VERSION = tfds.core.Version(f"{FORMAT_VERSION}.0.0")

    def __init__(self, settings: Settings | None = None, **options: Any) -> None:
        self._given, self._tables = settings, dict[str, Columns]()
        if settings is not None:
            logging.getLogger("absl").setLevel(logging.ERROR)
            tfds.disable_progress_bar()
            self.BUILDER_CONFIGS: Sequence[NamedConfig] = ()  # or TFDS leaves a file on the default
            options["config"] = NamedConfig.of(self.fingerprint, self._described, settings)
        options["data_dir"] = options.get("data_dir") or builds_dir()
        super().__init__(**{"file_format": "array_record", **options})
        if settings is None and self.is_prepared():
            self._warn_if_outdated()

    @property
    def settings(self) -> Settings:
        return self.builder_config.settings if self._given is None else self._given

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self._described.encode()).hexdigest()[:16]

    @functools.cached_property
    def _described(self) -> str:
        settings, files = self.identity()
        digests = {name: file_digest(path) for name, path in files.items()}
        return json.dumps({"settings": dict(settings), "sources": digests}, sort_keys=True)

    def _warn_if_outdated(self) -> None:
        with contextlib.suppress(JaxeegError):  # a build can be read without its sources
            if self.info.metadata["fingerprint"] != self.fingerprint:
                logging.getLogger("jaxeeg").warning(
                    f"The source files changed since {self.data_dir} was built. Delete it to "
                    "rebuild."
                )

    def identity(self) -> Identity:
        raise NotImplementedError

    def features(self) -> dict[str, tuple[tuple[int, ...], type]]:
        """The shape and type of each field."""
        raise NotImplementedError

    def tables(self) -> dict[str, Columns]:
        raise NotImplementedError

    def build(self) -> Path:
        """Build unless that is done, and return the folder."""
        folder = Path(self.data_dir)
        if folder.exists():  # it appears whole, by a rename
            return folder
        lock = folder.parent.with_suffix(".lock")
        lock.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(lock):
            for leftover in folder.parent.glob("incomplete*"):  # of a build that was killed
                shutil.rmtree(leftover)
            if not folder.exists():
                self._tables = self.tables()
                self._write(folder)
        return folder

    def _write(self, folder: Path) -> None:
        offline = tfds.download.DownloadConfig(try_download_gcs=False)
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # it announces a download
                self.download_and_prepare(download_config=offline)
        except (OSError, RuntimeError) as error:  # ArrayRecord raises the second
            raise cannot_write(f"the data set in {builds_dir()} (JAXEEG_CACHE)", error) from error
        finally:
            self._tables = {}
            with contextlib.suppress(OSError):
                folder.parent.rmdir()  # only if nothing was built

    def as_data_source(self, split: Any = None, **options: Any) -> Any:
        """As in TFDS, but a split's name stands for all the parts that it is stored in."""
        whole = {name: _all_parts(self, name) for name in self.info.splits if "_" not in name}
        split = whole.get(split, split) if isinstance(split, str) else split or whole
        return super().as_data_source(split=split, **options)

    def _info(self) -> tfds.core.DatasetInfo:
        fields = {
            name: tfds.features.Tensor(
                shape=shape, dtype=dtype, encoding="bytes" if shape else "none"
            )
            for name, (shape, dtype) in self.features().items()
        }
        return tfds.core.DatasetInfo(
            builder=self,
            description=self.__doc__,
            homepage="docs/reference/data.md in jaxeeg",  # or TFDS names a page that it lacks
            citation=self.builder_config.citation,
            supervised_keys=("noisy", "clean"),
            features=tfds.features.FeaturesDict(fields),
            disable_shuffling=True,
            metadata=tfds.core.MetadataDict(),
        )

    def _split_generators(self, dl_manager: object) -> dict[str, Iterator[tuple[int, Columns]]]:
        parts, tables = {}, self._tables or self.tables()  # `build` has made them; TFDS has not
        self.info.metadata["fingerprint"] = self.fingerprint
        for split, table in tables.items():
            count = len(next(iter(table.values())))
            size = max(1, PART_BYTES * count // sum(column.nbytes for column in table.values()))
            for part, start in enumerate(range(0, count, size)):
                rows = range(start, min(start + size, count))
                parts[f"{split}_{part:04}" if part else split] = self._generate_examples(
                    table, rows
                )
        return parts

    def _generate_examples(self, table: Columns, rows: range) -> Iterator[tuple[int, Columns]]:
        for row in rows:
            yield row, {name: column[row] for name, column in table.items()}


def open_split(folder: Path, split: str) -> Sequence[Columns]:
    """One split of a built folder, with all its parts, as a TFDS data source."""
    check_format(folder, int(folder.name.split(".")[0]), FORMAT_VERSION)
    with _reading(folder):
        builder = tfds.builder_from_directory(folder)
        return builder.as_data_source(split=_all_parts(builder, split))


def _all_parts(builder: tfds.core.DatasetBuilder, split: str) -> str:
    return "+".join(sorted(part for part in builder.info.splits if part.split("_")[0] == split))


def read_build(folder: Path) -> Callable[[str], Columns]:
    """Open a built folder. The result reads one split."""

    def read(split: str) -> Columns:
        source = open_split(folder, split)
        with _reading(folder):
            examples = source.__getitems__(range(len(source)))  # type: ignore[attr-defined]
            return {name: np.stack([e[name] for e in examples]) for name in examples[0]}

    return read


@contextlib.contextmanager
def _reading(folder: Path) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError, IndexError, OSError) as error:
        raise JaxeegError(f"The build {folder} is damaged. Delete it to rebuild.") from error
