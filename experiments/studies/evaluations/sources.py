"""Source power of the mu rhythm and of the SSVEP, by an LCMV beamformer."""

import functools
import math
from collections.abc import Mapping, Sequence

import mne
import numpy as np

from data_builders import evoked
from experiments.reporting.tables import Cell, Table
from experiments.studies.evaluations.common import Cleaners, Findings, band, cleaned, imagery
from jaxeeg.channels.names import standard_montage
from jaxeeg.channels.positions import standard_positions
from jaxeeg.reports import html, plots

_CORTEX, _REGION = 0.06, 0.025  # metres from the centre, and the radius of a region


@functools.cache
def sphere_forward(names: tuple[str, ...]) -> tuple[mne.Forward, np.ndarray]:
    """A forward model that needs no download, and its sources in metres from the head's centre."""
    info = mne.create_info(list(names), 1.0, "eeg").set_montage(standard_montage())
    sphere = mne.make_sphere_model("auto", "auto", info)
    space = mne.setup_volume_source_space(sphere=sphere, pos=12.0, exclude=30.0)
    forward = mne.make_forward_solution(info, None, space, sphere, meg=False)
    return forward, forward["source_rr"] - sphere["r0"]


def source_change(
    info: mne.Info, forward: mne.Forward, task: np.ndarray, rest: np.ndarray
) -> np.ndarray:
    """Power of `task` over `rest`, both (trials, channels, time), in dB at each source."""
    info = mne.io.RawArray(task[0], info).set_eeg_reference(projection=True).info

    def covariance(*parts: np.ndarray) -> mne.Covariance:
        x = np.concatenate([trial - trial.mean(0) for part in parts for trial in part], 1)
        return mne.Covariance(np.cov(x), info["ch_names"], [], info["projs"], x.shape[1])

    filters = mne.beamformer.make_lcmv(
        info, forward, covariance(task, rest), pick_ori="max-power", rank={"eeg": info["nchan"] - 1}
    )
    during, before = (
        mne.beamformer.apply_lcmv_cov(covariance(x), filters).data[:, 0] for x in (task, rest)
    )
    return 10 * np.log10(during / before)


def evaluate(cleaners: Cleaners, people: Sequence[int]) -> Findings:
    rows: list[list[Cell]] = []
    maps = {}
    for name, model in cleaners.items():
        changes = []
        for person in people:
            runs = imagery(model, person)
            info = runs[0][0].info
            forward, places = sphere_forward(tuple(info["ch_names"]))
            mu = [(band(raw, 8, 12), onsets[right == 1]) for raw, onsets, right in runs]
            task, rest = (
                np.concatenate([evoked.cut(x, at, info["sfreq"], *span) for x, at in mu])
                for span in ((0.5, 3.5), (-3.0, 0.0))
            )
            changes.append(source_change(info, forward, task, rest))
        maps[name] = np.mean(changes, 0)
        rows.append([name, *_under(maps[name], places, ["C3", "C4"])])
    caption = (
        f"8 to 12 Hz source power while imagining the right fist, over the rest before; mean of "
        f"{len(people)} eegmmidb people, LCMV on a sphere model. A drop on the left is expected."
    )
    table = Table(caption, ["cleaner", "under C3 (dB)", "under C4 (dB)"], rows)
    return {"sources": table}, [_from_above(maps, places, "The mu rhythm")]


def evaluate_flicker(cleaners: Cleaners, people: Sequence[int]) -> Findings:
    rows: list[list[Cell]] = []
    maps, flicker = {}, list(evoked.ssvep_recordings())
    for name, model in cleaners.items():
        changes = []
        for original, onsets in flicker:
            raw = cleaned(original, model)
            forward, places = sphere_forward(tuple(raw.ch_names))
            for rate, own in onsets.items():
                x, sfreq = band(raw, rate - 0.5, rate + 0.5), raw.info["sfreq"]
                others = np.concatenate([at for other, at in onsets.items() if other != rate])
                task, rest = (evoked.cut(x, at, sfreq, 1, 5) for at in (own, others))
                changes.append(source_change(raw.info, forward, task, rest))
        maps[name] = np.mean(changes, 0)
        rows.append([name, *_under(maps[name], places, ["Oz", "Pz"])])
    caption = (
        "Source power around a flicker's rate during its trials, over that during the other rates; "
        "mean of four ssvep-exo people and three rates, LCMV on a sphere model. Its eight "
        "occipital channels place sources only roughly."
    )
    table = Table(caption, ["cleaner", "under Oz (dB)", "under Pz (dB)"], rows)
    return {"ssvep-sources": table}, [_from_above(maps, places, "The SSVEP")]


def _under(values: np.ndarray, places: np.ndarray, electrodes: Sequence[str]) -> list[float]:
    """The mean of the sources' values in the cortex below each electrode."""
    centres = _CORTEX * standard_positions(electrodes)
    near = np.linalg.norm(places[:, None] - centres, axis=-1) < _REGION
    return [float(values[region].mean()) for region in near.T]


def _from_above(maps: Mapping[str, np.ndarray], places: np.ndarray, subject: str) -> str:
    columns = min(len(maps), 5)
    figure, axes = plots.grid(math.ceil(len(maps) / columns), columns, 2.4)
    limit = max(np.abs(values).max() for values in maps.values())
    upward = np.flatnonzero(places[:, 2] > 0)[np.argsort(places[places[:, 2] > 0, 2])]
    style = {"marker": "s", "cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    for ax in axes:
        ax.set_axis_off()
    for ax, (name, values) in zip(axes, maps.items(), strict=False):
        dots = ax.scatter(*places[upward, :2].T, 110, values[upward], **style)
        ax.set(title=plots.plain(name), aspect="equal")
    figure.colorbar(dots, ax=list(axes), label="dB", shrink=0.8)
    return html.figure(figure, f"{subject}: the top layer of sources from above, nose up.")
