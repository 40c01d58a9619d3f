"""Draw the manual's pictures of simulated data: `python -m docs.figures.draw`, in a checkout.

It needs the `dev` extra, and `chromium` on the PATH for the picture of a study's page.
"""

import contextlib
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from playwright.sync_api import sync_playwright

import jaxeeg
from data_builders import contamination, simulator
from data_builders.example_study import NAMES, SFREQ
from jaxeeg.channels.positions import standard_positions
from tests.test_docs import script_of

HERE = Path(__file__).resolve().parent
TIME = np.arange(60 * SFREQ) / SFREQ
POSITIONS = standard_positions(NAMES)


def artifacts(rng: np.random.Generator) -> dict[str, tuple[str, np.ndarray]]:
    """For each kind, a channel to show and the artifact (channels, time) in volts."""
    segments, head = (rng, 40, 2 * SFREQ, SFREQ), (POSITIONS, len(TIME), SFREQ)
    burst = np.exp(-(((TIME - 30) / 0.8) ** 4))
    sway = 120e-6 * burst * np.sin(2 * np.pi * 1.7 * TIME)
    pop = 300e-6 * (TIME > 30) * np.exp(-abs(TIME - 30) / 0.3)
    beats = simulator.ecg(rng, 1, len(TIME), SFREQ).reshape(-1, 2 * SFREQ)
    return {
        "mains": ("Cz", np.outer(rng.uniform(15e-6, 25e-6, 19), np.sin(2 * np.pi * 50 * TIME))),
        "electrode": ("C3", np.outer(np.array(NAMES) == "C3", pop)),
        "muscle": ("T7", contamination.muscle_bursts(rng, simulator.muscle_tone(*segments), *head)),
        "heart": ("T8", contamination.heartbeats(rng, np.tile(beats, (2, 1)), *head)),
        "eye": ("Fp1", contamination.blinks(rng, simulator.eog(*segments), *head)),
        "movement": ("Cz", np.outer(np.ones(19), sway)),  # the reference electrode moves
        "other": ("O1", contamination.reach(POSITIONS, POSITIONS[[NAMES.index("O1")]], 1.0) * sway),
    }


def draw_stages() -> None:
    rng = np.random.default_rng(0)
    eeg = contamination.background(rng, POSITIONS, len(TIME), SFREQ)
    for kind, (name, artifact) in artifacts(rng).items():
        cleaned = jaxeeg.clean(eeg + artifact, sfreq=SFREQ, ch_names=NAMES, remove=kind)
        row = NAMES.index(name)
        peak = TIME[np.argmax(abs(artifact[row]) * (abs(TIME - 30) < 10))]
        shown = abs(TIME - peak) < (0.5 if kind == "mains" else 2)
        figure, ax = plt.subplots(figsize=(8, 1.9), layout="constrained")
        for label, x, colour, width in (
            ("recorded", eeg + artifact, "#d55e00", 0.7),
            ("true EEG", eeg, "#56b4e9", 2.2),
            ("cleaned", cleaned, "black", 0.7),
        ):
            ax.plot(TIME[shown], 1e6 * x[row, shown], color=colour, lw=width, label=label)
        ax.set(xlabel="time (s)", ylabel=f"{name} (µV)", xmargin=0)
        ax.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside right upper", frameon=False)
        figure.savefig(HERE / f"stage-{kind}.png")


def draw_tutorial() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec(script_of(HERE.parent / "tutorials/erp.md", Path()), {})
        for picture in Path().glob("*.png"):
            shutil.copy(picture, HERE / f"tutorial-{picture.name}")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1600, "height": 640})
            page.goto(Path("study_clean/jaxeeg-study.html").resolve().as_uri())
            page.screenshot(path=HERE / "tutorial-study.png")


if __name__ == "__main__":
    plt.switch_backend("agg")
    mne.set_log_level("error")
    draw_stages()
    draw_tutorial()
