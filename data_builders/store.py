"""Built data sets: TFDS folders of ArrayRecord files, written and read without TensorFlow."""

import contextlib
import hashlib
import io
import json
import logging
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from filelock import FileLock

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


class TableBuilder(tfds.core.GeneratorBasedBuilder, skip_registration=True):  # type: ignore[call-arg]
    """A builder whose subclass makes each split as a table.

    The TFDS config is named by a hash of the settings and of the source files' content, so a
    change to either leads to a new build.
    """

    VERSION = tfds.core.Version(f"{FORMAT_VERSION}.0.0")

    def __init__(self, settings: Mapping[str, object], files: Mapping[str, Path]) -> None:
        logging.getLogger("absl").setLevel(logging.ERROR)
        tfds.disable_progress_bar()
        identity = {
            "settings": dict(settings),
            "sources": {name: file_digest(path) for name, path in files.items()},
        }
        text = json.dumps(identity, sort_keys=True)
        self.fingerprint = hashlib.sha256(text.encode()).hexdigest()[:16]
        config = tfds.core.BuilderConfig(name=self.fingerprint, description=text)
        super().__init__(data_dir=builds_dir(), config=config, file_format="array_record")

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
            features=tfds.features.FeaturesDict(fields),
            disable_shuffling=True,
            metadata=tfds.core.MetadataDict(),
        )

    def _split_generators(self, dl_manager: object) -> dict[str, Iterator[tuple[int, Columns]]]:
        parts = {}
        for split, table in self._tables.items():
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
        parts = sorted(part for part in builder.info.splits if part.split("_")[0] == split)
        return builder.as_data_source(split="+".join(parts))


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
