"""The input of the multichannel models: 30 channels in this order, 4 s at 256 Hz, 1 to 50 Hz."""

from jaxeeg.spec import InputFields

TEMPLATE_CHANNELS = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "FT7", "FC3", "FCz", "FC4", "FT8"),
    *("T7", "C3", "Cz", "C4", "T8", "TP7", "CP3", "CPz", "CP4", "TP8"),
    *("P7", "P3", "Pz", "P4", "P8", "O1", "Oz", "O2"),
)
TEMPLATE_SIGNAL: InputFields = {
    "channels": TEMPLATE_CHANNELS,
    "sfreq": 256.0,
    "samples": 1024,
    "band": (1.0, 50.0),
    "normalisation": "zscore",
}
