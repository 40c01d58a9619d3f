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

from jaxeeg.batch.jobs import TABLE, Job, Numbers
from jaxeeg.errors import JaxeegError
from jaxeeg.io.writing import files_of
from jaxeeg.system.files import check_format, path_from, read_json, write_text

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


class Stored(NamedTuple):
    """An output on disk. It has no `numbers` if it has been changed since it was written."""

    job: Job
    numbers: Numbers | None
    settings: Mapping[str, object]
    outputs: set[Path]


@dataclass(frozen=True)
class Records:
    """Those of the study in `folder`."""

    folder: Path

    def finished(
        self, job: Job, settings: Mapping[str, object], inputs: Iterable[Path]
    ) -> Numbers | None:
        """The job's numbers, if its outputs were made from these inputs and settings."""
        record = self._read(self._path(job.target))
        if record is None or chosen(record.settings) != chosen(settings):
            return None
        is_done = (
            set(map(self._relative, inputs)) <= set(record.inputs)
            and (job.report is None or self._relative(job.report) in record.outputs)
            and all(self._absolute(name).exists() for name in record.outputs)
            and all(_holds(self._absolute(name), old) for name, old in record.inputs.items())
            and self._is_unchanged(record)
        )
        return record.numbers if is_done else None

    def owns(self, job: Job, path: Path) -> bool:
        """Whether this job wrote `path`, and nobody has changed it since."""
        record = self._read(self._path(job.target))
        if record is None or record.source != self._relative(job.source):
            return False
        if record.numbers is None:
            return True
        stamp = record.outputs.get(self._relative(path))
        return stamp is not None and _holds(path, stamp)

    def job_for(self, target: Path) -> Job | None:
        """The job that last wrote `target`."""
        record = self._read(self._path(target))
        return self._job(record) if record else None

    def claim(self, job: Job) -> None:
        """Call before writing. Also clears away what a killed attempt had half written.

        A report in the study's folder that is not drawn again goes too: it shows the old output.
        """
        earlier = self.job_for(job.target)
        page = earlier.report if earlier and not job.report else None
        if page and page.is_relative_to(self.folder.resolve()) and self.owns(job, page):
            page.unlink(missing_ok=True)
        if self._path(job.target).exists():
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
        write_text(
            self._path(job.target), json.dumps({"format": FORMAT, **asdict(record)}, indent=1)
        )

    def stamps(self, paths: Iterable[Path]) -> dict[str, Stamp]:
        return {self._relative(path): _stamp(path) for path in paths if path.is_file()}

    def discard(self, job: Job, paths: Iterable[Path]) -> None:
        """Delete the `paths` that `job` wrote, and forget it."""
        for path in paths:
            path.unlink(missing_ok=True)
        self._path(job.target).unlink(missing_ok=True)

    def all_finished(self) -> list[Stored]:
        """Each recording whose output is still there."""
        records = map(self._read, sorted((self.folder / FOLDER).glob("[!.]*.json")))
        return [
            Stored(
                self._job(record),
                record.numbers if self._is_unchanged(record) else None,
                record.settings,
                set(map(self._absolute, record.outputs)),
            )
            for record in records
            if record and record.numbers and self._absolute(record.target).exists()
        ]

    def _job(self, record: Record) -> Job:
        report = self._absolute(record.report) if record.report else None
        return Job(
            record.name, self._absolute(record.source), self._absolute(record.target), report
        )

    def _is_unchanged(self, record: Record) -> bool:
        """Whether the recording on disk is the one that the numbers describe."""
        names = [self._relative(path) for path in files_of(self._absolute(record.target))]
        return all(
            _holds(self._absolute(n), record.outputs[n]) for n in names if n in record.outputs
        )

    def _path(self, target: Path) -> Path:
        key = hashlib.sha256(os.fsencode(self._relative(target))).hexdigest()[:16]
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


def study_of(targets: Iterable[Path]) -> Records | None:
    """The study that wrote one of these files before, or in whose folder they lie."""
    for target in targets:
        own = target.parent.resolve()
        for folder in (own, *own.parents):
            if os.path.isdir(folder / FOLDER):  # noqa: PTH112 (which cannot be denied)
                records = Records(folder)
                if records.job_for(target) or (folder == own and (folder / TABLE).is_file()):
                    return records
    return None


def chosen(settings: Mapping[str, object]) -> dict[str, object]:
    """Without the options that were left off, of which an older record knows nothing."""
    return {key: v for key, v in settings.items() if v is not None and v is not False}


def relative(path: Path, folder: Path) -> str:
    """`path` as seen from `folder`. A file that is a link, as under DataLad, keeps its name."""
    return path_from(folder.resolve(), path.parent.resolve() / path.name)


def _stamp(path: Path) -> Stamp:
    status = path.stat()
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return Stamp(status.st_size, status.st_mtime_ns, digest)


def _holds(path: Path, old: Stamp) -> bool:
    if not path.is_file() or (status := path.stat()).st_size != old.size:
        return False
    return status.st_mtime_ns == old.modified or _stamp(path).sha256 == old.sha256
