"""Where each source's files belong, and how to fetch those that can be fetched."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from data_builders.fetching import fetch
from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.system.files import atomic_path


@dataclass(frozen=True)
class SourceFolder:
    """A folder under the data root.

    `files` maps each name under `url` to its Git blob id, or to None where the host publishes a
    SHA256SUMS.txt. A source without `url` must be fetched by hand from `origin`.
    """

    origin: str
    files: Mapping[str, str | None]
    url: str | None = None


_MITDB_RECORDS = (100, 101, 103, 106, 115, 119, 200, 213)
SOURCES = {
    "eegdenoisenet": SourceFolder(
        "github.com/ncclabsustech/EEGdenoiseNet (512 Hz: gin.g-node.org/NCClab/EEGdenoiseNet)",
        {
            "EEG_all_epochs.npy": "9a115bc5731238042e9c8b67a2ba497c22370f10",
            "EOG_all_epochs.npy": "4b81426cb82692b05a3f14b13587bfd8a16e067f",
            "EMG_all_epochs.npy": "7cfffb6276af5ba172c8fd29645d3c44ddee98dd",
        },
        "https://raw.githubusercontent.com/ncclabsustech/EEGdenoiseNet/"
        "8d290661146c7189c98cc04812d37371d4b9426c/data/",
    ),
    "mitdb": SourceFolder(
        "physionet.org/content/mitdb",
        dict.fromkeys(f"{record}.{kind}" for record in _MITDB_RECORDS for kind in ("hea", "dat")),
        "https://physionet.org/files/mitdb/1.0.0/",
    ),
    "eegmat": SourceFolder(
        "physionet.org/content/eegmat",
        dict.fromkeys(f"Subject{person:02}_2.edf" for person in range(30)),
        "https://physionet.org/files/eegmat/1.0.0/",
    ),
    "eegmmidb": SourceFolder(
        "physionet.org/content/eegmmidb",
        dict.fromkeys(f"S{p:03}/S{p:03}R{r:02}.edf" for p in range(1, 6) for r in (3, 4, 8, 12)),
        "https://physionet.org/files/eegmmidb/1.0.0/",
    ),
    "klados": SourceFolder(
        "data.mendeley.com/datasets/wb6yvr725d",
        dict.fromkeys(("Pure_Data.mat", "Contaminated_Data.mat")),
    ),
    "ssvep-exo": SourceFolder(
        "github.com/sylvchev/dataset-ssvep-exoskeleton",
        dict.fromkeys(f"subject{p:02}{end}.fif" for p in range(1, 5) for end in ("_raw", "-eve")),
    ),
    # One file stands for each of these folders. docs/reference/data.md says how they are cut.
    "children": SourceFolder("doi:10.21227/rzfh-zn36", {"v1p.edf": None}),
    "siena": SourceFolder(
        "physionet.org/content/siena-scalp-eeg", {"PN00/PN00-1_seizure.edf": None}
    ),
    "chbmit": SourceFolder("physionet.org/content/chbmit", {"chb02/chb02_16_seizure.edf": None}),
    "anaesthesia": SourceFolder("doi:10.6084/m9.figshare.5589841", {"case01.edf": None}),
    "guinea-bissau": SourceFolder("doi:10.5281/zenodo.1252141", {"gb01.edf": None}),
    "uci-erp": SourceFolder("doi:10.24432/C5TS3D", {"p01.npz": None}),
    "muse-cueing": SourceFolder(
        "github.com/NeuroTechX/eeg-notebooks_v0.1", {"subject101_raw.fif.gz": None}
    ),
    "muse-erp": SourceFolder(
        "github.com/NeuroTechX/eeg-notebooks_v0.1", {"p300/subject1/ses1_run1_raw.fif.gz": None}
    ),
    "muse-p300": SourceFolder(
        "github.com/NeuroTechX/eeg-notebooks_v0.1",
        dict.fromkeys(
            f"data_2017-02-04-15_{time}.csv" for time in ("45_13", "47_49", "51_07", "55_07")
        ),
    ),
}


def data_root() -> Path:
    return Path(os.environ.get("JAXEEG_DATA") or "data").expanduser()


def locate(source: str, *names: str) -> list[Path]:
    """The paths of a source's files, by default all. A missing one says what to put where."""
    folder, row = data_root() / source, SOURCES[source]
    names = names or tuple(row.files)
    if missing := [name for name in names if not (folder / name).is_file()]:
        listed = ", ".join(missing[:3]) + (f" and {len(missing) - 3} more" if missing[3:] else "")
        command = f"run `python -m experiments data download {source}`, or "
        raise JaxeegError(
            f"Missing data: {command if row.url and missing[0] in row.files else ''}put {listed} "
            f"from {row.origin} in {folder}. JAXEEG_DATA sets the data folder."
        )
    return [folder / name for name in names]


def download(source: str) -> list[Path]:
    """Fetch the files that are missing and return them. Files already there are never touched."""
    if source not in SOURCES:
        raise unknown("source", source, SOURCES)
    folder, row = data_root() / source, SOURCES[source]
    missing = [name for name in row.files if not (folder / name).exists()]
    if not missing or row.url is None:
        locate(source)
        return []
    published = {}
    if any(row.files[name] is None for name in missing):
        listing = fetch(row.url + "SHA256SUMS.txt").decode(errors="replace")
        published = {w[1]: w[0] for line in listing.splitlines() if len(w := line.split()) == 2}
    for name in missing:
        content = fetch(row.url + name)
        if blob_id := row.files[name]:
            intact = hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest() == blob_id
        else:
            intact = hashlib.sha256(content).hexdigest() == published.get(name)
        if not intact:
            raise JaxeegError(f"{row.url}{name} failed its checksum and was not kept. Try again.")
        with atomic_path(folder / name) as scratch:
            scratch.write_bytes(content)
    return [folder / name for name in missing]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
