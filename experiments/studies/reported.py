"""What the four papers report: their own figures, and the rankings that follow from them."""

from typing import NamedTuple

from data_builders.configs import ARTIFACTS
from experiments.reporting.tables import Table

# Means over the ten levels: of Experiment A's Table 1, and from DHCT-GAN's Table 1.
ON_EOG = {
    "multires_unet3plus": {"rrmse_t": 0.335, "rrmse_f": 0.345, "cc": 0.926},
    "dhct_gan": {"rrmse_t": 0.273, "rrmse_f": 0.202, "cc": 0.962},
}
FIGURES = Table(
    "The papers' own temporal RRMSE for the method that each proposes. None was measured by us, "
    "and none is comparable with ours: they train full-size models far longer, draw on the full "
    "release of EEGdenoiseNet, and describe no split by similarity.",
    ["paper", "eog", "emg", "eog+emg", "ecg", "what else differs in protocol"],
    [
        [
            "MultiResUNet3+, Experiment A (mean of the ten levels in Tables 1 to 3)",
            *(ON_EOG["multires_unet3plus"]["rrmse_t"], 0.559, 0.529, None),
            "One model per SNR; five folds by segment; 512 Hz with EMG.",
        ],
        [
            "MultiResUNet3+, Experiment B (Tables 4, 6 and 8)",
            *(0.132, 0.238, 0.249, None),
            "Each level is split and the levels are pooled; the paper does not say that the "
            "splits align. 512 Hz with EMG.",
        ],
        [
            "DHCT-GAN (Section 3.1)",
            *(ON_EOG["dhct_gan"]["rrmse_t"], 0.392, 0.398, 0.311),
            "Random 80/10/10 by segment; 512 Hz; Klados and Bamidis as a further source.",
        ],
        [
            "AR-WGAN (abstract)",
            *(None, None, 0.176, None),
            "The best over its two data sets, at about -4 or -5 dB, with inputs of 3400 samples. "
            "Its best CC, 0.726, implies an RRMSE near 0.69 by our definition.",
        ],
        [
            "ART (Figure 4B)",
            *(None, None, None, None),
            "It gives MSE, not RRMSE: 0.020 to 0.129 by channel, against 0.115 for GCTNet, with "
            "a model trained on 546 recordings of 30 channels.",
        ],
    ],
    ours=False,
)


class Ranking(NamedTuple):
    """Each method in a tier is reported to beat every one in the later tiers."""

    paper: str
    artifact: str
    tiers: tuple[tuple[str, ...], ...]
    per_level: bool = False  # whether each SNR had a model of its own


def _ranking(paper: str, artifact: str, text: str, per_level: bool = False) -> Ranking:
    tiers = tuple(tuple(tier.split()) for tier in text.split("<"))
    return Ranking(paper, artifact, tiers, per_level)


# By temporal RRMSE, or ART's MSE.
_EXPERIMENT_A = {  # by the mean of the ten levels
    "eog": "multires_unet3plus < unet < linknet < fpn < mcgunet",
    "emg": "mcgunet < multires_unet3plus < fpn < unet < linknet",
    "eog+emg": "mcgunet < multires_unet3plus < linknet < unet < fpn",
}
RANKINGS = (
    *(_ranking("MultiResUNet3+ A", a, text, per_level=True) for a, text in _EXPERIMENT_A.items()),
    _ranking("MultiResUNet3+ B", "eog", "unet < linknet < multires_unet3plus < fpn < mcgunet"),
    _ranking("MultiResUNet3+ B", "emg", "unet < multires_unet3plus < linknet < mcgunet < fpn"),
    _ranking("MultiResUNet3+ B", "eog+emg", "linknet < unet < multires_unet3plus < mcgunet < fpn"),
    *(
        _ranking("DHCT-GAN", artifact, "dhct_gan < simple_cnn lstm duocl gctnet eegdir")
        for artifact in ARTIFACTS
    ),
    # Its Wiener filter is fitted to clean EEG, as our linear filter is.
    _ranking("AR-WGAN", "eog+emg", "ar_wgan < dae linear_filter emd"),
    _ranking("ART", "eog+emg", "gctnet < duocl < res_cnn"),  # it does not name the artifact
)
