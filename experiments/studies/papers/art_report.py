"""The ART paper's comparisons of its variants: loss curves, traces, violins and tests."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import signal

from data_builders.configs import ARTIFACT_CLASSES
from experiments.reporting.tables import Row, Table
from jaxeeg import metrics
from jaxeeg.reports import html, plots
from jaxeeg.template import TEMPLATE_CHANNELS, TEMPLATE_SIGNAL
from jaxeeg.training.checkpoints import LogRow
from jaxeeg.training.data import Pairs

Outputs = Mapping[str, np.ndarray]  # by model, (windows, time, channels)
_SHOWN = {"eye": "Fp2", "muscle": "F4"}  # the classes of its Figure 3, and their channels
_PROPOSED = "art_noise"


def loss_curves(logs: Mapping[str, Sequence[LogRow]]) -> str:
    figure, axes = plots.grid(1, 2, 3.2, sharey=True)
    for ax, key, title in zip(
        axes, ("loss", "validation"), ("training", "validation"), strict=True
    ):
        for name, log in logs.items():
            ax.plot([row["step"] for row in log], [row[key] for row in log], ".-", label=name)
        ax.set(xlabel="step", title=title, yscale="log")
    axes[0].set_ylabel("MSE")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    caption = "Loss curves. ART-clean reads its target in training, and not in validation."
    return html.figure(figure, caption)


def significance(outputs: Outputs, pairs: Pairs, protocol: str) -> Table:
    """Has no rows without ART-noise."""
    errors = {name: _errors(output, pairs) for name, output in outputs.items()}
    subsets = {"all": np.ones(len(pairs), bool), **_by_class(pairs)}
    rows: list[Row] = []
    for name in errors.keys() - {_PROPOSED} if _PROPOSED in errors else ():
        p_values = {
            subset: metrics.paired_test(
                errors[_PROPOSED][at], errors[name][at], groups=pairs.labels["group"][at]
            )[1]
            for subset, at in subsets.items()
        }
        rows.append({"against": name, **p_values})
    caption = (
        f"Wilcoxon p-values for a difference in MSE from {_PROPOSED}, on each test person's mean, "
        "uncorrected."
    )
    rows.sort(key=lambda row: list(errors).index(str(row["against"])))
    return Table.from_records(caption, rows, dict.fromkeys(subsets, "scientific"), protocol)


def examples(outputs: Outputs, pairs: Pairs) -> Iterator[str]:
    """For each class: one window in time and frequency, and all windows' errors."""
    for kind, at in _by_class(pairs).items():
        channel, rows = TEMPLATE_CHANNELS.index(_SHOWN[kind]), np.flatnonzero(at)
        sizes = (pairs.noisy[rows, :, channel] - pairs.clean[rows, :, channel]).std(1)
        row = rows[np.argsort(sizes)[3 * len(rows) // 4]]  # without a look at any output
        traces = {name: output[row, :, channel] for name, output in outputs.items()}
        yield html.heading(f"Artifacts of the class “{kind}”")
        yield _traces(pairs.noisy[row, :, channel], pairs.clean[row, :, channel], traces, kind)
        yield _violins({name: _errors(output, pairs)[at] for name, output in outputs.items()})


def _by_class(pairs: Pairs) -> dict[str, np.ndarray]:
    masks = {k: pairs.labels["artifact_class"] == ARTIFACT_CLASSES.index(k) for k in _SHOWN}
    return {kind: mask for kind, mask in masks.items() if mask.any()}


def _errors(output: np.ndarray, pairs: Pairs) -> np.ndarray:
    return ((output - pairs.clean) ** 2).mean((1, 2))


def _traces(noisy: np.ndarray, clean: np.ndarray, traces: Outputs, kind: str) -> str:
    sfreq = TEMPLATE_SIGNAL["sfreq"]
    figure, axes = plots.grid(len(traces), 2, 1.3, sharex="col", width_ratios=(3, 1))
    for (name, trace), (in_time, in_frequency) in zip(
        traces.items(), axes.reshape(-1, 2), strict=True
    ):
        for x, colour in ((noisy, "silver"), (clean, plots.TRUTH), (trace, plots.AFTER)):
            in_time.plot(np.arange(len(x)) / sfreq, x, color=colour, lw=0.8)
            frequencies, power = signal.welch(x, sfreq)
            shown = (frequencies >= 1) & (frequencies <= TEMPLATE_SIGNAL["band"][1])
            in_frequency.semilogy(frequencies[shown], power[shown], color=colour, lw=0.8)
        in_time.set_ylabel(name)
    axes[-2].set_xlabel("seconds")
    axes[-1].set_xlabel("Hz")
    caption = (
        f"The test window whose artifact at {_SHOWN[kind]} is at the 75th percentile, and its "
        "spectrum: noisy in grey, model-labelled clean in black, and the output in blue."
    )
    return html.figure(figure, caption)


def _violins(errors: Mapping[str, np.ndarray]) -> str:
    figure, (ax,) = plots.grid(1, 1)
    levels = [np.log10(error + 1e-12) for error in errors.values()]
    ax.violinplot(levels, showextrema=False)
    ax.boxplot(levels, widths=0.1, showfliers=False, tick_labels=list(errors))
    means = [np.log10(error.mean() + 1e-12) for error in errors.values()]
    ax.plot(np.arange(len(errors)) + 1, means, "*", color=plots.BEFORE)
    ax.set_ylabel("log₁₀ MSE")
    return html.figure(figure, "Every test window's MSE, with quartiles. A star is the mean.")
