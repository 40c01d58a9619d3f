"""Built data sets: TFDS folders of ArrayRecord files, written and read without TensorFlow."""

import contextlib
import hashlib
import io
import json
import logging
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow_datasets as tfds
from filelock import FileLock

from data_builders.downloads import file_digest
from jaxeeg.errors import JaxeegError
from jaxeeg.files import builds_dir, check_format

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

    def __init__(self, settings: Mapping[str, Any], files: Mapping[str, Path]) -> None:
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
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.parent / "lock"):
            for leftover in folder.parent.glob("incomplete*"):
                shutil.rmtree(leftover)
            if not folder.exists():
                offline = tfds.download.DownloadConfig(try_download_gcs=False)
                with contextlib.redirect_stdout(io.StringIO()):  # it announces a download
                    self.download_and_prepare(download_config=offline)
        return folder

    def _info(self) -> Any:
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

    def _split_generators(self, dl_manager: Any) -> dict[str, Any]:
        parts = {}
        for split, table in self.tables().items():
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


def read_build(folder: Path) -> Callable[[str], Columns]:
    """Open a built folder. The result reads one split."""
    check_format(folder, int(folder.name.split(".")[0]), FORMAT_VERSION)

    def read(split: str) -> Columns:
        examples = []
        try:
            builder = tfds.builder_from_directory(folder)
            for part in sorted(p for p in builder.info.splits if p.split("_")[0] == split):
                source = builder.as_data_source(split=part)
                examples += source.__getitems__(range(len(source)))
            return {name: np.stack([e[name] for e in examples]) for name in examples[0]}
        except (RuntimeError, ValueError, IndexError, OSError) as error:
            raise JaxeegError(f"The build {folder} is damaged. Delete it to rebuild.") from error

    return read
