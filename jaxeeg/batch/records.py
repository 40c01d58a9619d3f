"""What a study remembers of each recording, so that it can resume. One small file for each."""

import glob
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from jaxeeg.batch.jobs import Job, Numbers
from jaxeeg.errors import JaxeegError
from jaxeeg.system.files import check_format, read_json, write_text

FORMAT = 1
FOLDER = ".jaxeeg"


class Stamp(NamedTuple):
    size: int
    modified: int  # in nanoseconds; while it and the size hold, the file is not read again
    sha256: str


@dataclass(frozen=True)
class Record:
    """Paths are relative to the study's folder, so that it can move.

    A record without `numbers` is a claim: the outputs were free, and are being written.
    """

    name: str
    source: str
    target: str
    report: str | None
    settings: Mapping[str, object]
    inputs: dict[str, Stamp] = field(default_factory=dict)
    outputs: dict[str, Stamp] = field(default_factory=dict)
    numbers: Numbers | None = None


@dataclass(frozen=True)
class Records:
    """Those of the study in `folder`."""

    folder: Path

    def finished(
        self, job: Job, settings: Mapping[str, object], inputs: Iterable[Path]
    ) -> Numbers | None:
        """The job's numbers, if its outputs were made from these inputs and settings."""
        record = self._read(self._path(job))
        if record is None or record.settings != settings:
            return None
        is_done = (
            set(map(self._relative, inputs)) <= set(record.inputs)
            and (job.report is None or self._relative(job.report) in record.outputs)
            and all(self._absolute(name).exists() for name in record.outputs)
            and all(_holds(self._absolute(name), old) for name, old in record.inputs.items())
        )
        return record.numbers if is_done else None

    def owns(self, job: Job, path: Path) -> bool:
        """Whether this job wrote `path`, and nobody has changed it since."""
        record = self._read(self._path(job))
        if record is None or record.source != self._relative(job.source):
            return False
        if record.numbers is None:
            return True
        stamp = record.outputs.get(self._relative(path))
        return stamp is not None and _holds(path, stamp)

    def claim(self, job: Job) -> None:
        """Call before writing. Also clears away what a killed attempt had half written."""
        if self._path(job).exists():
            for path in filter(None, (job.target, job.report)):
                stem = glob.escape(path.name.rpartition("_eeg.")[0] or path.stem)
                for part in list(path.parent.glob(f".partial-*/{stem}[._]*")):
                    shutil.rmtree(part.parent, ignore_errors=True)
                for part in path.parent.glob(f".partial-*-{stem}[._]*"):
                    part.unlink(missing_ok=True)
        self.write(job, {}, {}, {}, None)

    def write(
        self,
        job: Job,
        settings: Mapping[str, object],
        inputs: dict[str, Stamp],
        outputs: dict[str, Stamp],
        numbers: Numbers | None,
    ) -> None:
        source, target = self._relative(job.source), self._relative(job.target)
        report = self._relative(job.report) if job.report else None
        record = Record(job.name, source, target, report, settings, inputs, outputs, numbers)
        # In ASCII, since a file's name need not be valid text.
        write_text(self._path(job), json.dumps({"format": FORMAT, **asdict(record)}, indent=1))

    def stamps(self, paths: Iterable[Path]) -> dict[str, Stamp]:
        return {self._relative(path): _stamp(path) for path in paths if path.is_file()}

    def all_finished(self) -> list[tuple[Job, Numbers, Mapping[str, object]]]:
        """Each recording whose output is still there, with its numbers and its settings."""
        found = []
        for record in map(self._read, sorted((self.folder / FOLDER).glob("[!.]*.json"))):
            if record and record.numbers and (target := self._absolute(record.target)).exists():
                report = self._absolute(record.report) if record.report else None
                job = Job(record.name, self._absolute(record.source), target, report)
                found.append((job, record.numbers, record.settings))
        return found

    def _path(self, job: Job) -> Path:
        key = hashlib.sha256(os.fsencode(self._relative(job.target))).hexdigest()[:16]
        return self.folder / FOLDER / f"{key}.json"

    def _relative(self, path: Path) -> str:
        return relative(path, self.folder)

    def _absolute(self, name: str) -> Path:
        return Path(os.path.normpath(self.folder.resolve() / name))

    @staticmethod
    def _read(path: Path) -> Record | None:
        """A damaged record counts as none: the recording is then not known to be done."""
        try:
            stored = read_json(path)
            found = int(stored.pop("format"))
        except (FileNotFoundError, JaxeegError, AttributeError, KeyError, TypeError):
            return None
        check_format(path, found, FORMAT)
        for side in ("inputs", "outputs"):
            stored[side] = {name: Stamp(*stamp) for name, stamp in stored[side].items()}
        return Record(**stored)


def relative(path: Path, folder: Path) -> str:
    """`path` as seen from `folder`. A file that is a link, as under DataLad, keeps its name."""
    return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()


def _stamp(path: Path) -> Stamp:
    status = path.stat()
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return Stamp(status.st_size, status.st_mtime_ns, digest)


def _holds(path: Path, old: Stamp) -> bool:
    if not path.is_file() or (status := path.stat()).st_size != old.size:
        return False
    return status.st_mtime_ns == old.modified or _stamp(path).sha256 == old.sha256
