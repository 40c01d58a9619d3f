"""What a channel's label says: which electrode it names, or that it is not EEG."""

import functools
import re
from collections.abc import Sequence

import mne
import numpy as np

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_REFERENCE = r"ref|le|re|ar|av|avg|car|[am][12]|a1a2|m1m2"
# Found anywhere in a label, as in VEOG or ECG1.
_OTHER_STEMS = re.compile(
    r"eog|ecg|ekg|emg|accel|gyro|magnet|quaternion|trig|marker|annot|status|timestamp|battery"
    r"|s[pa]o2|co2|pleth|photic|counter|interpolated|headband|unnamed|impedance|quality|not.?used"
    r"|rawcq|\$a[12]|^e[12]\s*[-:]\s*[am][12]$"
)
# Found as whole words, since some are parts of other labels.
_OTHER_WORDS = re.compile(
    r"time|times|date|datetime|zeit|temps|tiempo|tempo|clock|millis|index|idx|samples?"
    r"|packet|package|frame|epoch|trial|block|session|subject|id|labels?|class|target|condition"
    r"|state|detection|events?|mark|sti|stim|stimulus|sync|ttl|acc|ac[xyz]|acc[xyz]|[ag][xyz]"
    r"|mag|motion|pow|power|pm|cq|eq|hsi|imp|delta|theta|alpha|beta|gamma|elements"
    r"|dc|loc|roc|eye|chin|leg|resp|respiration|thor|thorax|chest|abd|abdo|abdomen|flow|airflow"
    r"|nasal|snore|pulse|ppg|hr|heart|ibi|plet|temperature|gsr|eda|erg|ergo|position|audio|mic"
    r"|bursts|suppr|validation|heo|veo|lo|io|so|sat|cpap|pressure|light|sound|body"
)
# These yield to a sign of EEG, as in "EEG(sec)" for the second channel or "EEG temp" for temporal.
_WEAK_WORDS = re.compile(r"seconds?|secs?|temp|mot|[lr]at|bip|aux|misc|other|analog|digital")
_EEG_WORDS = re.compile(r"eeg|frontal|central|parietal|temporal|occipital|mastoid|\bt[12]\b")
_EARS = ("A1", "A2", "M1", "M2")  # eye and chin channels name them too, as their reference


def is_other_signal(label: str) -> bool:
    """Whether a label names something that is not EEG, whatever type its file gives it."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label).lower())
    if _OTHER_STEMS.search(label.strip().lower()) or any(map(_OTHER_WORDS.fullmatch, words)):
        return True
    return any(map(_WEAK_WORDS.fullmatch, words)) and not mentions_eeg(label)


def mentions_eeg(label: str) -> bool:
    """Whether a label holds "EEG", a part of the scalp or an electrode.

    >>> [mentions_eeg(label) for label in ("EEG(sec)", "POL Fp1", "T8-P8-1", "A2", "X1-A2")]
    [True, True, True, True, False]
    """
    named = {electrode(word) for word in re.findall(r"[^\W_]+", label)} - {None, *_EARS}
    return bool(named or electrode(label) or _EEG_WORDS.search(label.lower()))


def eeg_channels(info: mne.Info) -> np.ndarray:
    """Indices of the channels whose type and name allow them to be EEG, with those marked bad.

    `selection.select_channels` weighs the rest of the evidence.
    """
    labelled = enumerate(zip(info["ch_names"], info.get_channel_types(), strict=True))
    return np.array(
        [i for i, (n, kind) in labelled if kind == "eeg" and not is_other_signal(n)], int
    )


@functools.cache
def standard_montage() -> mne.channels.DigMontage:
    """MNE's 10-05 positions."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage("colin27_1005" if renamed else "standard_1005")


def electrode(label: str) -> str | None:
    """The 10-05 electrode that a label names. A bipolar pair names none.

    >>> [electrode(label) for label in ("Fc5.", "EEG FP1-REF", "T3", "Fp1-F7")]
    ['FC5', 'Fp1', 'T7', None]
    """
    text = re.sub(r"^(eeg|raw)[ ._:-]*|\s*[(\[].*[)\]]$", "", label.strip().lower()).strip(" .")
    if re.fullmatch(r"[am][12]\s*-\s*[am][12]", text):  # one ear against the other
        return None
    text = re.sub(rf"\s*[-:_/]\s*({_REFERENCE})$", "", text)
    name = _names().get(text)
    return _OLD_NAMES.get(name or "", name)


def electrodes(labels: Sequence[str]) -> list[str | None]:
    """`electrode` of each label; none at all for caps numbered A1, A2, A3, whose C3 is not C3."""
    if {"A3", "B3"} <= {label.strip().upper() for label in labels}:
        return [None] * len(labels)
    return [electrode(label) for label in labels]


@functools.cache
def _names() -> dict[str, str]:
    return {name.lower(): name for name in (*standard_montage().ch_names, *_OLD_NAMES)}
