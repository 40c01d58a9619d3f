"""The mu rhythm on the scalp while the left fist is imagined."""

from collections.abc import Sequence

import numpy as np

from data_builders import evoked
from experiments.studies.evaluations.common import Cleaners, Findings, band, imagery
from jaxeeg.channels.positions import standard_positions
from jaxeeg.reports import html, plots
from jaxeeg.template import TEMPLATE_CHANNELS


def power_map(trials: np.ndarray) -> np.ndarray:
    """Each channel's power in dB over their mean, from (trials, channels, time)."""
    power = (trials - trials.mean(1, keepdims=True)).var(2).mean(0)
    return 10 * np.log10(power / power.mean())


def evaluate(cleaners: Cleaners, people: Sequence[int]) -> Findings:
    maps = {}
    for name, model in cleaners.items():
        each = []
        for person in people:
            trials = []
            for raw, onsets, is_right in imagery(model, person):
                order = [raw.ch_names.index(channel) for channel in TEMPLATE_CHANNELS]
                mu = band(raw, 8, 12)[order]
                trials.append(evoked.cut(mu, onsets[is_right == 0], raw.info["sfreq"], 0.5, 3.5))
            each.append(power_map(np.concatenate(trials)))
        maps[name] = np.mean(each, 0)
    figure = plots.scalp_maps(maps, standard_positions(TEMPLATE_CHANNELS), "dB")
    caption = (
        "8 to 12 Hz power while imagining the left fist, over the mean of the channels; average "
        f"reference, mean of {len(people)} eegmmidb people."
    )
    return {}, [html.figure(figure, caption)]
