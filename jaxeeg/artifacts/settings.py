"""The constants that the default cleaner decides by, with their reasons.

They were set by reasoning, and many then tuned on the training and validation people of the
`cleaner` experiment. The figures in their comments are rough guides, not results. Ratios are of
powers. A `Span` is where a decision slides from no to yes; see `block.rise`.
"""

from dataclasses import dataclass

from jaxeeg.dsp.spectra import Hertz

Span = tuple[float, float]


@dataclass(frozen=True)
class Settings:
    # ---- All stages
    #: Channels from which a map says where a signal comes from. Fewer fit almost any source.
    whole_head: int = 8
    #: Added to a covariance as a share of a channel's variance. Re-referenced data is singular.
    loading: float = 1e-3
    #: Short enough to follow a burst of muscle, and long enough to tell delta from alpha.
    frame_seconds: float = 0.5
    #: The edges of the bands of electrodes and muscle, between the frames' 2 Hz steps.
    bands: tuple[float, ...] = (0, 3, 7, 13, 19, 27, 41, 61, 81, float("inf"))

    # ---- Mains
    #: In Hz from the nominal frequency: how far a grid drifts, how far changes in the hum's size
    #: spread it, and how far the EEG's spectrum is level enough to compare with.
    hum_drift: float = 0.5
    hum_width: float = 2
    hum_surroundings: float = 5
    #: A peak over its surroundings. Chance gives up to about 4, and more in the best of many.
    hum_in_most: float = 6
    hum_in_one: float = 30

    # ---- Electrodes
    #: Poor contact shows here, below the alpha rhythm and where muscle is weak.
    fault_band: Hertz = (1, 7)
    #: What no other channel predicts, over a usual channel's whole power. The brain stays below 2.
    loose_ratio: Span = (4, 8)
    #: The same for a moment. Smaller events are more often the brain's, and do little harm.
    pop_ratio: Span = (60, 120)
    #: That over the next most disturbed channel. A focal spike reaches a third of its amplitude.
    pop_confined: Span = (12, 30)
    #: The share of a pop that the network must mark, and the share of the time from which pops
    #: are so many that it need not.
    pop_recognised: Span = (0.2, 0.5)
    pop_frequent: Span = (0.05, 0.15)
    #: A fault is followed this long, since a pop decays for longer than it is large.
    pop_seconds: float = 2
    #: An electrode is judged only if another lies within this cosine, about 50°.
    neighbour_cosine: float = 0.6
    #: The band in which channels are predicted from each other: above it, each has its own noise.
    shared_band: Hertz = (1, 27)
    #: How far the weights of that prediction are expected to lie from a spherical spline's.
    weight_spread: float = 0.15

    # ---- Muscle
    #: Muscle is measured in the fast band, where the brain has little power. The mid band tells
    #: it from a spike, and the rhythm band gives the brain's usual power.
    fast_band: Hertz = (27, 81)
    mid_band: Hertz = (13, 27)
    rhythm_band: Hertz = (5, 19)
    #: Frequencies with less than this share of the power at 30 Hz were cut by the recorder.
    passed_share: float = 0.02
    #: The brain's covariance is taken from this share of the frames, and from all as quiet.
    quiet_share: float = 0.35
    quiet_margin: float = 1.5
    #: A source's level is at most this times its median over frequencies, which ignores a rhythm.
    broadband: float = 2
    #: Steady muscle has this much power in the fast band for one in the rhythm band. The brain
    #: has under 0.1.
    tone_ratio: Span = (0.3, 0.6)
    #: The brain's power under steady muscle, over what a usual channel has to itself.
    tone_leak: float = 1.5
    #: The share of a steady muscle's power at an electrode that may lie outside its pattern.
    tone_shift: float = 0.03
    #: Fast power, over the usual rhythm power, from which muscle is worth the brain signal that
    #: goes with it: if it is steady, and in a single frame, where the estimate is noisier.
    tone_size: Span = (0.15, 0.3)
    muscle_size: Span = (0.15, 0.4)
    #: Over the same: sources weaker than these are taken for the amplifier's noise.
    tone_floor: float = 0.1
    burst_floor: float = 0.01
    #: Fast power over the most that chance gives: for a frame's strongest source, and its others.
    burst_ratio: Span = (2.5, 6)
    source_ratio: Span = (1, 2)
    #: Mid over fast power. Muscle has about 0.6, and even a spike of 20 ms has more than 6.
    spike_ratio: Span = (2.5, 5)
    #: Muscle's power in each of `bands` over that in the fast band: what is assumed until bursts
    #: show otherwise, with the weight of so many sources, and the most that is believed.
    usual_spectrum: tuple[float, ...] = (0.5, 0.5, 0.4, 0.5, 0.7, 1, 1, 1, 1)
    usual_spectrum_weight: float = 3
    most_spectrum: tuple[float, ...] = (6, 2.5, 1, 1, 1.5, 3, 3, 3, 3)
    #: A frame holds few coefficients, so by chance muscle may be this much above its mean.
    muscle_excess: float = 8
    #: Where muscle hides the brain, its usual level counts as this many channels' evidence.
    usual_level_weight: float = 3
    #: Rhythms are sought in this band, in frames long enough to show them as narrow peaks. Below
    #: it, the spectrum falls too steeply to tell a peak.
    lasting_band: Hertz = (2.5, 20)
    lasting_seconds: float = 2
    #: A peak's power over that within so many Hz. Noise reaches 5 once in thousands of tries.
    lasting_ratio: Span = (5, 10)
    lasting_surroundings: float = 3

    # ---- Heart
    #: Where a normal beat stands out from the EEG, and where a broad ectopic one does.
    qrs_band: Hertz = (8, 35)
    ectopic_band: Hertz = (3, 20)
    #: In seconds: the sharp part of a beat, and a whole one before and after its R peak.
    qrs_seconds: float = 0.16
    beat_window: tuple[float, float] = (0.25, 0.5)
    #: The shortest and longest gap between beats, in seconds.
    beat_gaps: tuple[float, float] = (0.28, 1.7)
    #: A steady gap below this, or over 166 a minute, may be spike-and-wave at 3 Hz.
    fastest_pace: float = 0.36
    #: Breathing moves a gap by less than this share. Peaks of noise rarely stay within it.
    pace_tolerance: float = 0.15
    #: The share of the time that steady beats must fill, and how many an average needs.
    regularity: float = 0.55
    least_beats: int = 10
    #: A beat has this share of the usual beat's size, and so many standard deviations of the EEG.
    beat_match: float = 0.5
    beat_peak: float = 2.5
    ectopic_peak: float = 4
    #: The least share of a beat's energy in `qrs_band`. Real beats have over 0.33, and discharges
    #: with their slow wave 0.1 to 0.27. Half will do if an ECG or a very even map vouches for it.
    beat_sharpness: float = 0.3
    #: More than `loading`, so that a trace of a beat in an empty direction does not win.
    heart_loading: float = 0.03
    #: The least share of its map that is an even gradient, the share that is very even, and the
    #: least that runs from side to side. Generalised discharges are even too, but symmetric.
    heart_field: float = 0.75
    heart_even: float = 0.93
    heart_lateral: float = 0.1
    #: Its power over the EEG's, below which the noise in its average costs as much as it gains.
    heart_size: Span = (0.003, 0.01)

    # ---- Eyes
    #: Each band has its own spatial filter. Events are judged by the weighted sum of their powers,
    #: in which drift counts little and the band of muscle not at all.
    eye_bands: tuple[float, ...] = (0, 1.5, 4, 8, 16, 48)
    eye_band_weights: tuple[float, ...] = (0.25, 1, 1, 1, 0)
    blink_seconds: float = 0.3
    #: Channels that see less of a blink than this share of Fp1's, as Cz does, are never searched.
    least_reach: float = 0.15
    #: In metres. Real movements to the side reach the temples more than point dipoles do.
    eye_blur: float = 0.05
    #: Rounds of fitting, after which little changes.
    eye_rounds: int = 5
    #: Without places, so many patterns are tried. They come from events in this band with so much
    #: of the usual power, and those within this cosine of each other count as one pattern.
    blind_tries: int = 3
    blink_band: Hertz = (1, 10)
    blind_size: Span = (2, 12)
    blind_cosine: float = 0.8
    #: The share of a fitted map that the head model must explain, and what real eyes usually have.
    #: A temporal spike has 0.5 to 0.7.
    eye_field: Span = (0.7, 0.76)
    eye_fair_share: float = 0.9
    #: A source's largest event, or its mean, over a usual channel's power, from which it is worth
    #: removing; the slope around those; and the most that doubt moves them down or up.
    eye_peak: float = 30
    eye_burden: float = 2
    eye_source: Span = (1, 1.5)
    eye_doubt: tuple[float, float] = (0.5, 2)
    #: Fitting stops at once below this largest event, or this share: it would never get there.
    eye_least: float = 2
    eye_least_share: float = 0.45
    #: Where the map proves nothing: the share of a source's large events that the network must
    #: mark. It marks over 0.65 of blinks, and under 0.5 of K-complexes and anaesthesia's waves.
    eye_agreement: Span = (0.45, 0.62)
    #: What real blinks have at least, and the power over the brain's that makes an event large.
    eye_fair_agreement: float = 0.7
    eye_large: Span = (3, 10)
    #: A lone channel has no map at all, so its events must also lean to one side by this much.
    #: Blinks do by 0.25 to 0.8, and a knocked electrode by less than 0.1.
    eye_skew: Span = (0.12, 0.24)
    #: There, the usual channel is itself the one with the blinks, so events count this much more.
    #: And all of its brain signal goes with a whole band, so that needs this much more evidence.
    lone_size: float = 1.6
    lone_whole: float = 8
    #: An event's power over a usual channel's, below which it is left.
    eye_size: Span = (0.7, 2)
    #: Its power over the brain's in the same waveform: to be beyond doubt; to count where such
    #: events fill the `eye_recurring` share of the time; and for a band to be taken whole.
    eye_clear: Span = (4, 12)
    eye_weak: Span = (0.5, 2)
    eye_recurring: Span = (0.005, 0.02)
    eye_whole: Span = (2, 6)
    #: Power outside the eyes' field over its usual, from which something else is going on.
    eye_surprise: Span = (2.5, 6)
    #: The source is then left unless it exceeds that excess by so much, or by less if the network
    #: marks it. A brain event has at most about half of its power in the eyes' field.
    eye_dominance: Span = (0.8, 2.4)
    eye_marked_dominance: Span = (0.2, 0.7)
    #: The share of the waveform that the checking filter shows too. For the eyes it is one.
    eye_confirmed: Span = (0.4, 0.7)
    #: The source's power over the brain's from which a moment teaches the map, and up to which it
    #: teaches the filters.
    eye_strong: float = 100
    eye_faint: float = 10
    #: Further loading for each channel per observation, since slow bands offer few of those.
    eye_caution: float = 0.015
    #: The pattern of the slope counts from this power over what chance would give it, judged
    #: between stretches of this length, which mostly hold whole blinks.
    eye_turn: Span = (4, 10)
    eye_fold_seconds: float = 2
