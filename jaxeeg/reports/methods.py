"""What was done to a recording, in words for a paper's methods section."""

from jaxeeg.cleaning.tally import Tally
from jaxeeg.models import registry
from jaxeeg.models.identity import Identity
from jaxeeg.models.model import Model
from jaxeeg.version import __version__

_STAGES = {
    "mains": "mains hum, by its spectral peak",
    "electrode": "electrode faults, by their absence from neighbouring channels",
    "muscle": "muscle activity, with a multichannel Wiener filter",
    "heart": "heartbeats, by their average waveform",
    "eye": "blinks and eye movements, with spatial filters guided by a neural network",
}
# As a model's spec names its training data: how to name it here, and whom to cite.
_DATA = {
    "EEGdenoiseNet": ("EEGdenoiseNet", "Zhang et al. 2021"),
    "MIT-BIH": ("the MIT-BIH Arrhythmia Database", "Moody and Mark 2001"),
    "eegmat": ("PhysioNet's eegmat", "Zyma et al. 2019"),
    "eegmmidb": ("PhysioNet's eegmmidb", "Schalk et al. 2004"),
    "children": ("EEG of children", "Motie Nasrabadi et al. 2020"),
    "CHB-MIT": ("the CHB-MIT Scalp EEG Database", "Shoeb 2009"),
    "anaesthesia": ("EEG under anaesthesia", "Ma 2017"),
    "simulat": ("simulated signals", None),
}
_REFERENCES = {
    "Cai et al. 2025": "Cai Y, Meng Z, Huang D (2025). DHCT-GAN: Improving EEG signal quality with "
    "a dual-branch hybrid CNN–Transformer network. Sensors 25(1), 231. doi:10.3390/s25010231",
    "Chuang et al. 2022": "Chuang C-H, Chang K-Y, Huang C-S, Jung T-P (2022). IC-U-Net: A "
    "U-Net-based denoising autoencoder using mixtures of independent components for automatic EEG "
    "artifact removal. NeuroImage 263, 119586.",
    "Chuang et al. 2024": "Chuang et al. (2024). ART: Artifact Removal Transformer for "
    "reconstructing noise-free multichannel electroencephalographic signals.",
    "Dong et al. 2023": "Dong et al. (2023). An approach for EEG denoising based on Wasserstein "
    "generative adversarial network.",
    "Hossain et al. 2023": "Hossain MS et al. (2023). MultiResUNet3+: A full-scale connected "
    "multi-residual UNet model to denoise electrooculogram and electromyogram artifacts from "
    "corrupted electroencephalogram signals. doi:10.3390/bioengineering10050579",
    "Ma 2017": "Ma (2017). Data set, doi:10.6084/m9.figshare.5589841",
    "Motie Nasrabadi et al. 2020": "Motie Nasrabadi et al. (2020). Data set, "
    "doi:10.21227/rzfh-zn36",
    "Shoeb 2009": "Shoeb (2009). PhysioNet data set chbmit, version 1.0.0.",
    "Moody and Mark 2001": "Moody GB, Mark RG (2001). The impact of the MIT-BIH Arrhythmia "
    "Database. IEEE Engineering in Medicine and Biology Magazine 20, 45–50.",
    "Schalk et al. 2004": "Schalk G, McFarland DJ, Hinterberger T, Birbaumer N, Wolpaw JR (2004). "
    "BCI2000: A general-purpose brain-computer interface (BCI) system. IEEE Transactions on "
    "Biomedical Engineering 51(6), 1034–1043.",
    "Zhang et al. 2021": "Zhang H, Zhao M, Wei C, Mantini D, Li Z, Liu Q (2021). EEGdenoiseNet: A "
    "benchmark dataset for deep learning solutions of EEG denoising. Journal of Neural Engineering "
    "18(5), 056057. doi:10.1088/1741-2552/ac2bf8",
    "Zyma et al. 2019": "Zyma et al. (2019). PhysioNet data set eegmat, version 1.0.0.",
}


def model_name(model: Model, identity: Identity) -> str:
    if model.spec.cleaner == "spatial":
        network = "bundled" if identity.bundled else f"own {model.spec.name}"
        return f"default cleaner, {network} network"
    return f"{identity.name}, {'bundled' if identity.bundled else 'not bundled'}"


def describe(tally: Tally, model: Model, identity: Identity, strength: float) -> list[str]:
    """A paragraph, and then each reference that it cites."""
    spec, numbers, count = model.spec, tally.numbers(), len(tally.names)
    high = min(spec.band[1], tally.sfreq / 2)
    hum = " besides mains hum" if numbers["mains_hz"] else ""
    sentences = [
        f"Artifacts were removed from {count} EEG channel{'s' * (count != 1)}, between "
        f"{spec.band[0]:g} and {high:g} Hz, with jaxeeg {__version__} "
        f"(model {identity.name}, hash {identity.hash}).",
        _approach(tally, model),
        _training(model),
        f"Of each estimate, {strength:.0%} was subtracted." * (strength != 1),
        f"Cleaning removed {numbers['removed']:.0%} of the power{hum}, and the median channel kept "
        f"{numbers['alpha_kept']:.0%} of its power at 8 to 13 Hz.",
    ]
    if repaired := numbers["repaired_channels"]:
        sentences.append(f"{', '.join(repaired)} had to be rebuilt, in part, from other channels.")
    text = " ".join(filter(None, sentences))
    return [text, *sorted(reference for key, reference in _REFERENCES.items() if key in text)]


def _approach(tally: Tally, model: Model) -> str:
    spec = model.spec
    if spec.cleaner == "spatial":
        stages = [text for kind, text in _STAGES.items() if kind in tally.by_kind]
        return (
            f"These were sought in turn, and subtracted where found: {'; '.join(stages)}."
            if stages
            else ""
        )
    ours = spec.name in registry.NETWORKS and spec.needs == "nothing" and spec.preset != "custom"
    source = registry.lookup(spec.name).source if ours else ""
    return (
        f"The signal was denoised by {spec.name}{f' ({source})' * source[-4:].isdigit()} in "
        f"half-overlapping windows of {spec.samples / spec.sfreq:g} s at {spec.sfreq:g} Hz."
    )


def _training(model: Model) -> str:
    trained_on = model.spec.trained_on.partition("scored on")[0]
    data = [
        f"{name} ({authors})" if authors else name
        for key, (name, authors) in _DATA.items()
        if key in trained_on
    ]
    return f"The model's training data included {_in_a_row(data)}." if data else ""


def _in_a_row(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
