"""The references that a methods paragraph may cite, and whose data trained each bundled model."""

_BENCHMARK = (
    "EEGdenoiseNet (Zhang et al. 2021)",
    "the MIT-BIH Arrhythmia Database (Moody and Mark 2001)",
)
_RECORDINGS = (
    "PhysioNet's eegmat (Zyma et al. 2019)",
    "PhysioNet's eegmmidb (Schalk et al. 2004)",
    "EEG of children (Motie Nasrabadi et al. 2020)",
)
_CLINICAL = ("the CHB-MIT Scalp EEG Database (Shoeb 2009)", "EEG under anaesthesia (Ma 2017)")

#: By the name that `jaxeeg.load` takes.
TRAINING_DATA: dict[str, tuple[str, ...]] = {
    "default": (*_BENCHMARK, *_RECORDINGS, *_CLINICAL, "simulated signals"),
    **dict.fromkeys(("eegdenoisenet", "ar_wgan", "dhct_gan", "multires_unet3plus"), _BENCHMARK),
    **dict.fromkeys(("art", "ic_unet"), _RECORDINGS),
}

#: By the words that cite each.
REFERENCES = {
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
    "Gramfort et al. 2013": "Gramfort A et al. (2013). MEG and EEG data analysis with MNE-Python. "
    "Frontiers in Neuroscience 7, 267. doi:10.3389/fnins.2013.00267",
    "Perrin et al. 1989": "Perrin F, Pernier J, Bertrand O, Echallier JF (1989). Spherical splines "
    "for scalp potential and current density mapping. Electroencephalography and Clinical "
    "Neurophysiology 72(2), 184–187.",
    "Widmann et al. 2015": "Widmann A, Schröger E, Maess B (2015). Digital filter design for "
    "electrophysiological data – a practical approach. Journal of Neuroscience Methods 250, 34–46.",
}
