"""One job from end to end: read, clean, preprocess, write, report and record."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path

import mne

from jaxeeg.artifacts.kinds import choose_kinds
from jaxeeg.batch import bids, derivative, marking
from jaxeeg.batch.jobs import Job, Numbers, Outcome, printable
from jaxeeg.batch.records import Records, chosen
from jaxeeg.cleaning.assembly import clean_in_place
from jaxeeg.cleaning.corrections_file import find_table
from jaxeeg.cleaning.methods import check_kinds
from jaxeeg.cleaning.options import Options
from jaxeeg.cleaning.tally import Tally
from jaxeeg.errors import JaxeegError
from jaxeeg.io import sidecars, writing
from jaxeeg.io.bids.inheritance import inherited
from jaxeeg.io.marks import marks_of
from jaxeeg.io.reading import read_recording
from jaxeeg.io.recording import Recording
from jaxeeg.models.identity import Identity, identify
from jaxeeg.models.storage import load
from jaxeeg.preprocessing.steps import check_possible, preprocess_cleaned
from jaxeeg.reports import methods
from jaxeeg.reports.cleaning import write_report
from jaxeeg.system.files import check_fetched, check_free
from jaxeeg.system.progress import progress_bar
from jaxeeg.system.runtime import tune_process
from jaxeeg.version import __version__

_HEADER_ROOM = 79  # EDF's field for the line holds 80 characters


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
    def identity(self) -> Identity:
        return identify(self.model)

    @cached_property
    def made_by(self) -> dict[str, object]:
        """The version, the model and the settings, as JSON holds them."""
        given = asdict(self.options) | {"remove": list(self.options.remove)}
        del given["corrections"]  # each table is one of its recording's inputs
        model = {"model": self.identity.name, "hash": self.identity.hash}
        return {"version": __version__, **given, **model}

    @cached_property
    def header_line(self) -> str:
        """The version, the hash, and as many of the settings as every format has room for."""
        given = self.options
        line = f"jaxeeg {__version__} model={self.identity.hash} strength={given.strength:.3g}"
        usual = given.remove == choose_kinds(None, given.thorough)
        kinds = ("thorough" if given.thorough else "all") if usual else ",".join(given.remove)
        edges = {"hp": given.highpass, "lp": given.lowpass}
        settings: dict[str, object] = {
            "remove": kinds,
            **{name: hz and f"{hz:g}" for name, hz in edges.items()},
        }
        settings |= {"channels": given.channels, "exclude": given.exclude}
        for name, value in chosen(settings).items():
            words = [f" {name}={text}" for text in (value, "...")]
            fitting = (w for w in words if w.isascii() and len(line + w) <= _HEADER_ROOM)
            line += printable(next(fitting, ""))
        return line

    def finished(self, job: Job) -> Numbers | None:
        """The job's numbers, if it need not be done again."""
        if not (self.rules.resume and self.rules.records) or job.clash:
            return None
        try:
            inputs, is_corrected = self._inputs(job), bool(self._corrections(job))
        except JaxeegError:  # doing the job will say why
            return None
        numbers = self.rules.records.finished(job, self.made_by, inputs)
        return numbers if numbers and numbers.get("corrected", False) == is_corrected else None

    def __call__(self, job: Job) -> Outcome:
        try:
            if done := self.finished(job):  # by a cluster's task, before it was preempted
                return Outcome(done)
            self._check_outputs(job)
            with progress_bar(printable(job.source.name), self.show_progress) as show:
                return self._do(job, show)
        except Exception as error:  # whatever one file does, the others go on
            if os.environ.get("JAXEEG_DEBUG"):
                raise
            expected = isinstance(error, JaxeegError | OSError)
            return Outcome(
                error=str(error) if expected else f"{error!r}. JAXEEG_DEBUG=1 shows where."
            )

    def _corrections(self, job: Job) -> Path | None:
        given = Path(self.options.corrections) if self.options.corrections else None
        return find_table(given, job.label) if given and given.is_dir() else given

    def _inputs(self, job: Job) -> list[Path]:
        """The files that decide the output, as far as they are known without reading."""
        endings = {*sidecars.ENDINGS, *(derivative.OWN if job.bids_root else ())}
        paths = [*writing.files_of(job.source), *job.source.rglob("*")]
        paths += [path for ending in sorted(endings) for path in inherited(job.source, ending)]
        paths += filter(None, [self._corrections(job)])
        if self.options.module:
            paths.append(Path(self.options.module.rpartition(":")[0]))
        for path in paths:
            check_fetched(path)
        return [path for path in paths if path.is_file()]

    def _check_outputs(self, job: Job) -> None:
        rules = self.rules
        if job.clash:
            raise JaxeegError(
                f"{job.clash} belongs to another file of this batch. Clean it separately."
            )
        others = _in_other_formats(job, rules.records) if rules.records else []
        for path in [*_outputs(job), *(p for one in others for p in writing.files_of(one.target))]:
            if rules.overwrite or not (rules.records and path.is_file()):
                check_free(path, rules.overwrite)
            elif not any(rules.records.owns(one, path) for one in (job, *others)):
                check_free(path, overwrite=False)
            elif not rules.resume:
                raise JaxeegError(
                    f"{path} exists. Add --overwrite to replace it, or --resume to keep it."
                )
        writing.check_target(job.target, overwrite=True)

    def _do(self, job: Job, show: Callable[[float], None]) -> Outcome:
        given, records = self.options, self.rules.records
        # Before reading, so that a file that changes meanwhile is cleaned again next time.
        paths = self._inputs(job)
        inputs = records.stamps(paths) if records else {}
        scratch = None if given.preprocesses else job.target.parent  # MNE needs all in memory
        recording = read_recording(job.source, given.sfreq, given.stream, scratch)
        if records:
            further = [Path(name) for name in getattr(recording.signal, "filenames", ()) if name]
            inputs |= records.stamps(path for path in further if _is_part(path, job.source))
        tally, own_sidecars = self._process(job, recording, show)

        if records:
            for other in _in_other_formats(job, records):
                records.discard(other, writing.files_of(other.target))
            records.claim(job)
        may_replace = self.rules.overwrite or self.rules.resume
        notes = writing.write_recording(recording, job.target, may_replace, self.header_line)
        derivative.write_sidecars(own_sidecars)
        if notes and own_sidecars and given.preprocesses:
            notes.append("The sidecars give its positions, filters, reference and bad channels.")
        numbers = self._numbers(job, tally)
        lines = [*tally.summary(), *tally.notes, *recording.notes, *notes, *numbers["warnings"]]
        lines += filter(None, [tally.advice])
        if job.report:
            write_report(job.report, recording, tally, self.model, given.strength, name=job.label)
            lines.append(f"Report: {job.report}")
        if records:
            outputs = records.stamps([*_outputs(job), *own_sidecars])
            records.write(job, self.made_by, inputs, outputs, numbers)
        return Outcome(numbers, lines=lines)

    def _process(
        self, job: Job, recording: Recording, show: Callable[[float], None]
    ) -> tuple[Tally, derivative.Sidecars]:
        """Make `recording` the output. In BIDS, also returns its sidecars."""
        given = replace(self.options, model=self.model, corrections=self._corrections(job))
        signal, sfreq = recording.signal, recording.signal.info["sfreq"]
        if given.annotate or given.mark_bad:
            marking.check_can_mark(recording, job.target)
        check_possible(signal, given)
        events = marks_of(signal) if job.bids_root and isinstance(signal, mne.io.BaseRaw) else []
        metadata = sidecars.metadata_with_sidecar(
            signal, job.source, recording.units, recording.rates
        )
        warnings = sidecars.apply_sidecars(signal, job.source)
        tally, selection = clean_in_place(
            signal, given, metadata, progress=show, detailed=bool(job.report)
        )
        tally.earlier = recording.provenance
        tally.later_warnings += warnings
        marks = marking.chosen_marks(tally, given)
        bad = tally.channels_to_mark(mark_bad=given.mark_bad or given.preprocesses)
        status = marking.channel_status(recording, selection, tally, bad) if job.bids_root else {}
        if given.preprocesses:
            recording.signal = preprocess_cleaned(signal, selection, tally, given)
            recording.rewrite, recording.rates, bad = None, {}, []
        if done := tally.preprocessing:
            recording.units = {done["renamed"].get(n, n): u for n, u in recording.units.items()}
            status = marking.status_after(status, done)
        if not job.bids_root:
            tally.notes += marking.mark(recording, marks, bad, job.target)
            return tally, {}
        changes = derivative.Changes(recording.signal, metadata, sfreq, events, marks, status, done)
        return tally, derivative.make_sidecars(job, job.bids_root, changes, self.made_by)

    def _numbers(self, job: Job, tally: Tally) -> Numbers:
        summary = tally.numbers()
        return {
            "seconds": summary["seconds"],
            "channels": len(summary["channels"]),
            "removed": summary["removed"],
            "by_kind": {str(kind): part for kind, part in summary["removed_by_kind"].items()},
            "blinks_per_minute": summary["blinks_per_minute"],
            "time_affected": summary["time_affected"],
            "alpha_kept": summary["alpha_kept"],
            "repaired_channels": summary["repaired_channels"],
            "warnings": summary["warnings"],
            "quality": summary["quality"],
            "timeline": tally.quality().timeline(),
            "alpha_lost_to": summary["alpha_lost_to"],
            "corrections": summary["corrections"],
            "corrected": bool(self._corrections(job)),
            "methods": methods.facts_of(tally, self.model, self.identity, self.options.strength),
        }


def _outputs(job: Job) -> list[Path]:
    """All that a job may write, and that must be free or its own."""
    beside = derivative.own_sidecars(job).values() if job.bids_root else ()
    return [*writing.files_of(job.target), *beside, *filter(None, [job.report])]


def _in_other_formats(job: Job, records: Records) -> list[Job]:
    """Earlier jobs whose outputs this one replaces, since BIDS allows a recording only once."""
    targets = {job.target.with_suffix(suffix) for suffix in bids.SUFFIXES if job.bids_root}
    return [other for target in targets - {job.target} if (other := records.job_for(target))]


def _is_part(path: Path, source: Path) -> bool:
    """Whether a file that the reader opened is a further part of `source`, and no scratch copy."""
    return path.name != source.name and path.parent.resolve() == source.parent.resolve()
