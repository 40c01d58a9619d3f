"""What a study's folder says of itself: the table, the page and the methods paragraph."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from jaxeeg.batch import dataset, derivative, table
from jaxeeg.batch.jobs import METHODS, PAGE, TABLE, Job, Numbers, Outcome, printable
from jaxeeg.batch.plans import Batch
from jaxeeg.batch.records import Records, Stored, chosen
from jaxeeg.errors import in_use
from jaxeeg.reports import methods
from jaxeeg.reports.study import Row, write_study_page
from jaxeeg.system.files import write_text

Results = list[tuple[Job, Outcome]]

_CHANGED = (
    "Its output has been changed since it was written, so no figures describe it. "
    "Add --overwrite to clean it again."
)
_EARLIER = " The output of an earlier command is still there."


def withdraw_overview(folder: Path) -> None:
    """Before outputs are replaced: a command that is killed must not leave the old figures."""
    for path in (folder / name for name in (TABLE, PAGE, METHODS)):
        try:
            path.unlink(missing_ok=True)
        except PermissionError as error:
            raise in_use(path) from error


def write_overview(
    plan: Batch, results: Results, records: Records, may_replace: bool
) -> tuple[list[Row], list[str]]:
    """They are the folder's: they also cover what earlier commands put there.

    Returns the rows of `results` alone, and notes.
    """
    folder, stored = records.folder, records.all_finished()
    known = {
        one.job.target.resolve(): (one.job, Outcome(one.numbers, None if one.numbers else _CHANGED))
        for one in stored
    }
    now = {job.target.resolve() for job, _ in results}
    others = [pair for target, pair in known.items() if target not in now]
    rows = table.make_rows([*results, *others], folder)[: len(results)]

    def on_disk(job: Job, outcome: Outcome) -> tuple[Job, Outcome]:
        earlier = None if job.clash or not outcome.error else known.get(job.target.resolve())
        if earlier and (not may_replace or not earlier[1].numbers):
            return earlier  # a refusal to overwrite must not cost an output its numbers
        return job, replace(outcome, error=f"{outcome.error}{_EARLIER}") if earlier else outcome

    listed = sorted([*(on_disk(*pair) for pair in results), *others], key=lambda p: p[0].name)
    by_name, notes = table.make_rows(listed, folder), []
    if root := plan.bids_root:
        has_own = {
            replace(job, source=root / job.name): derivative.own_positions(job)[0] in outputs
            for job, _, _, outputs in stored
        }
        notes = dataset.write_shared(root, folder, has_own)
        dataset.write_description(root, folder, "; ".join(_settings_in(stored)))
    if paragraphs := _methods(stored):
        write_text(folder / METHODS, "\n\n".join(paragraphs) + "\n")
    else:
        (folder / METHODS).unlink(missing_ok=True)
    title = f"Cleaning of {printable((plan.bids_root or folder).resolve().name)}"
    write_study_page(folder / PAGE, title, by_name, _settings_in(stored), methods=paragraphs)
    table.write_table(folder / TABLE, by_name)  # last, since a spreadsheet may hold it open
    return rows, notes


def describe(made_by: Mapping[str, object]) -> str:
    return ", ".join(
        f"{key} {'+'.join(value) if isinstance(value, list) else value}"
        for key, value in chosen(made_by).items()
    )


def _settings_in(stored: Sequence[Stored]) -> list[str]:
    return sorted({describe(one.settings) for one in stored if one.numbers})


def _methods(stored: Sequence[Stored]) -> list[str]:
    """One paragraph for the recordings that were treated alike, and then the references."""
    groups: dict[str, list[methods.Facts]] = {}
    for one in stored:
        if one.numbers:
            groups.setdefault(describe(one.settings), []).append(_facts(one.numbers, one.settings))
    texts = [methods.paragraph(group) for group in sorted(groups.values(), key=len, reverse=True)]
    return [*(text[0] for text in texts), *sorted({line for text in texts for line in text[1:]})]


def _facts(numbers: Numbers, settings: Mapping[str, object]) -> methods.Facts:
    """A record of the first release has only its numbers and its settings."""
    return numbers.get("methods") or {
        "software": f"jaxeeg {settings.get('version')} (model {settings.get('model')}, hash "
        f"{settings.get('hash')})",
        "approach": [],
        "references": {},
        "channels": numbers["channels"],
        "removed": numbers["removed"],
        "alpha_kept": numbers["alpha_kept"],
        "repaired": len(numbers["repaired_channels"]),
        "corrected": False,
        "marked": None,
        "preprocessing": None,
        "mne": "",
    }
