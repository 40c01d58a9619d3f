"""The protocol of a mixture data set, in words."""

from data_builders.configs import MixtureConfig


def describe_mixtures(
    origin: str, config: MixtureConfig, *, rate: str = "", split: str = ""
) -> str:
    """`rate` and `split` replace the config's own, for a table that spans several configs."""
    share = f"fold {config.fold + 1} of {config.folds}" if config.folds else "80/10/10"
    levels = sorted(set(config.levels))
    unbroken = len(levels) > 2 and levels == list(range(levels[0], levels[-1] + 1))
    parts = (
        origin,
        rate or f"{config.sfreq} Hz",
        split or f"{config.split} split ({share})",
        f"{levels[0]} to {levels[-1]}" if unbroken else ", ".join(map(str, levels)),
    )
    return f"{', '.join(parts)} dB ({config.snr_definition} SNR)"
