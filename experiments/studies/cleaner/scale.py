"""The time and memory of `jaxeeg clean` on long recordings, from file to file."""

import contextlib
import io
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import edfio

from data_builders import simulator
from experiments.bench.isolation import in_new_process, peak_gigabytes
from experiments.many_runs.study import Study
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Cell, Table
from jaxeeg.cli import main
from jaxeeg.errors import JaxeegError
from jaxeeg.io.formats.edf.layout import RECORD_COUNT

_PIECE_SECONDS = 100  # of which a long file is made


@dataclass(frozen=True)
class Config:
    hours: tuple[float, ...] = (1.0, 10.0)
    channels: int = 64
    sfreq: float = 500.0


def run(config: Config, workdir: Path) -> Result:
    rows: list[list[Cell]] = []
    workdir.mkdir(parents=True, exist_ok=True)
    for hours in config.hours:
        with tempfile.TemporaryDirectory(dir=workdir) as folder:
            file = Path(folder) / "long.edf"
            _write(file, config, hours)
            seconds, memory = in_new_process(_measure, file)
            rows.append([hours, file.stat().st_size / 1e9, seconds, seconds / hours, memory])
    caption = (
        f"`jaxeeg clean` on a simulated EDF of {config.channels} channels at {config.sfreq:g} Hz "
        "with blinks and jaw clenches, reading and writing included. Memory is the whole process's."
    )
    columns = ["hours", "file (GB)", "seconds", "seconds an hour", "peak memory (GB)"]
    tables = {"scale": Table(caption, columns, rows, {"hours": "short"})}
    return publish(workdir, "Scale", tables, details={"config": config})


def _write(path: Path, config: Config, hours: float) -> None:
    rows = 1e6 * simulator.cap(_PIECE_SECONDS, config.sfreq, config.channels)
    piece = edfio.Edf(
        [
            edfio.EdfSignal(row, config.sfreq, label=f"Ch{number}", physical_dimension="uV")
            for number, row in enumerate(rows, 1)
        ]
    )
    content, repeats = piece.to_bytes(), max(1, round(hours * 3600 / _PIECE_SECONDS))
    header = bytearray(content[: piece.bytes_in_header_record])
    header[RECORD_COUNT] = f"{repeats * piece.num_data_records:<8}".encode()
    with path.open("wb") as file:
        file.writelines([header, *[content[len(header) :]] * repeats])


def _measure(file: Path) -> tuple[float, float]:
    started = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        if main(["clean", str(file)]):
            raise JaxeegError("The long recording could not be cleaned; the reason is above.")
    return time.perf_counter() - started, peak_gigabytes()


STUDY = Study(run, Config())
