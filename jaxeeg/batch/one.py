"""One job from end to end: read, clean, write, report and record."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path

from jaxeeg import __version__
from jaxeeg.artifacts.kinds import KINDS
from jaxeeg.batch import derivative, marking
from jaxeeg.batch.jobs import Job, Numbers, Outcome, printable
from jaxeeg.batch.records import Records
from jaxeeg.cleaning.assembly import clean_in_place
from jaxeeg.cleaning.options import Options
from jaxeeg.cleaning.recording import check_kinds
from jaxeeg.cleaning.tally import Summary
from jaxeeg.errors import JaxeegError
from jaxeeg.io import writing
from jaxeeg.io.reading import read_recording
from jaxeeg.io.sidecars import find_sidecar, metadata_with_sidecar
from jaxeeg.models.identity import identify
from jaxeeg.models.storage import load
from jaxeeg.system.files import check_free
from jaxeeg.system.progress import progress_bar
from jaxeeg.system.runtime import tune_process

_HEADER_ROOM = 79  # EDF's field for the line holds 80 characters
_SAMPLES_APART = {".vhdr": (".vmrk", ".eeg"), ".set": (".fdt",), ".easy": (".info",)}


@dataclass(frozen=True)
class Rules:
    """What may be replaced. To `resume` is to trust the `records` about what is done and ours."""

    records: Records | None = None
    resume: bool = False
    overwrite: bool = False


class Worker:
    """Holds the model, so that loading and compiling are paid once for all the jobs it is given."""

    def __init__(self, options: Options, rules: Rules, show_progress: bool = False) -> None:
        tune_process()
        self.model = load(str(options.model), module=options.module)
        check_kinds(options.remove, self.model)
        self.options, self.rules, self.show_progress = options, rules, show_progress

    @cached_property
    def made_by(self) -> dict[str, object]:
        """The version, the model and the settings, as JSON holds them."""
        identity = identify(self.model)
        chosen = {**asdict(self.options), "remove": list(self.options.remove)}
        return {"version": __version__, **chosen, "model": identity.name, "hash": identity.hash}

    @cached_property
    def header_line(self) -> str:
        """The version, the hash, and as many of the settings as every format has room for."""
        chosen = self.options
        line = f"jaxeeg {__version__} model={self.made_by['hash']} strength={chosen.strength:.3g}"
        kinds = "all" if len(chosen.remove) == len(KINDS) else ",".join(chosen.remove)
        given = {"remove": kinds, "channels": chosen.channels, "exclude": chosen.exclude}
        for name, value in given.items():
            words = [f" {name}={text}" for text in (value, "...") if value]
            fitting = (w for w in words if w.isascii() and len(line + w) <= _HEADER_ROOM)
            line += printable(next(fitting, ""))
        return line

    def finished(self, job: Job) -> Numbers | None:
        """The job's numbers, if it need not be done again."""
        if not (self.rules.resume and self.rules.records) or job.clash:
            return None
        return self.rules.records.finished(job, self.made_by, self._inputs(job))

    def __call__(self, job: Job) -> Outcome:
        try:
            self._check_outputs(job)
            with progress_bar(printable(job.source.name), self.show_progress) as show:
                return self._clean(job, show)
        except Exception as error:  # whatever one file does, the others go on
            if os.environ.get("JAXEEG_DEBUG"):
                raise
            expected = isinstance(error, JaxeegError | OSError)
            return Outcome(
                error=str(error) if expected else f"{error!r}. JAXEEG_DEBUG=1 shows where."
            )

    def _inputs(self, job: Job) -> list[Path]:
        """The files that decide the output, as far as they are known without reading."""
        parts = (job.source.with_suffix(s) for s in _SAMPLES_APART.get(job.source.suffix, ()))
        paths = [job.source, *job.source.rglob("*"), *parts, find_sidecar(job.source)]
        if job.bids_root:
            paths += derivative.source_sidecars(job, job.bids_root)
        if self.options.module:
            paths.append(Path(self.options.module.rpartition(":")[0]))
        return [path for path in paths if path and path.is_file()]

    def _check_outputs(self, job: Job) -> None:
        rules = self.rules
        if job.clash:
            raise JaxeegError(
                f"{job.clash} belongs to another file of this batch. Clean it separately."
            )
        for path in _outputs(job):
            if rules.overwrite or not (rules.records and path.is_file()):
                check_free(path, rules.overwrite)
            elif not rules.records.owns(job, path):
                check_free(path, overwrite=False)
            elif not rules.resume:
                raise JaxeegError(
                    f"{path} exists. Add --overwrite to replace it, or --resume to keep it."
                )
        writing.check_target(job.target, overwrite=True)

    def _clean(self, job: Job, show: Callable[[float], None]) -> Outcome:
        chosen, records = self.options, self.rules.records
        # Before reading, so that a file that changes meanwhile is cleaned again next time.
        inputs = records.stamps(self._inputs(job)) if records else {}
        recording = read_recording(job.source, chosen.sfreq, chosen.stream, job.target.parent)
        signal = recording.signal
        if records:
            further = [Path(name) for name in getattr(signal, "filenames", ()) if name]
            inputs |= records.stamps(path for path in further if _is_part(path, job.source))
        if chosen.annotate or chosen.mark_bad:
            marking.check_can_mark(recording, job.target)
        metadata = metadata_with_sidecar(signal, job.source, recording.units, recording.rates)
        tally, selection = clean_in_place(
            signal,
            replace(chosen, model=self.model),
            metadata,
            progress=show,
            detailed=bool(job.report),
        )
        tally.earlier = recording.provenance
        summary = tally.numbers()
        marks = marking.chosen_marks(tally, chosen)
        sidecars = {}
        if root := job.bids_root:
            status = derivative.channel_status(selection, summary)
            sidecars = derivative.make_sidecars(job, root, metadata, status, marks, self.made_by)
        else:
            marking.add_marks(recording, marks)

        if records:
            records.claim(job)
        may_replace = self.rules.overwrite or self.rules.resume
        notes = writing.write_recording(recording, job.target, may_replace, self.header_line)
        derivative.write_sidecars(sidecars)
        lines = [*tally.summary(), *tally.notes, *recording.notes, *notes, *summary["warnings"]]
        lines += filter(None, [tally.advice])
        if job.report:
            from jaxeeg.reports.cleaning import write_report

            write_report(job.report, recording, tally, self.model, chosen.strength)
            lines.append(f"Report: {job.report}")
        numbers = _numbers(summary)
        if records:
            records.write(job, self.made_by, inputs, records.stamps(_outputs(job)), numbers)
        return Outcome(numbers, lines=lines)


def _outputs(job: Job) -> list[Path]:
    """All that a job may write."""
    samples = [job.target.with_suffix(".fdt")] if job.target.suffix == ".set" else []
    sidecars = derivative.own_sidecars(job).values() if job.bids_root else ()
    return [*writing.parts_of(job.target), *samples, *sidecars, *filter(None, [job.report])]


def _is_part(path: Path, source: Path) -> bool:
    """Whether a file that the reader opened is a further part of `source`, and no scratch copy."""
    return path.name != source.name and path.parent.resolve() == source.parent.resolve()


def _numbers(summary: Summary) -> Numbers:
    return {
        "seconds": summary["seconds"],
        "channels": len(summary["channels"]),
        "removed": summary["removed"],
        "by_kind": {str(kind): share for kind, share in summary["removed_by_kind"].items()},
        "blinks_per_minute": summary["blinks_per_minute"],
        "time_affected": summary["time_affected"],
        "alpha_kept": summary["alpha_kept"],
        "repaired_channels": summary["repaired_channels"],
        "warnings": summary["warnings"],
    }
