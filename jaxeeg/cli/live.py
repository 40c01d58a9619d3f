"""Clean a Lab Streaming Layer stream as it arrives, and publish the cleaned one."""

import argparse
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from jaxeeg.artifacts.kinds import choose_kinds
from jaxeeg.version import __version__

if TYPE_CHECKING:
    import numpy as np

    from jaxeeg.live.lsl import Source
    from jaxeeg.live.replay import Replay

_TERMINAL_SECONDS, _LOG_SECONDS = 0.5, 5  # between status lines
_DRAIN_SECONDS = 0.3  # for the last samples to reach their readers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    either = parser.add_mutually_exclusive_group().add_argument
    either("--source", metavar="NAME", help="the stream's name or id; without it, they are listed")
    either("--replay", type=Path, metavar="FILE", help="play a recording as the stream")
    add = parser.add_argument
    add("--name", help="the cleaned stream's name (default: the source's, with -clean)")
    add("--strength", type=float, default=1.0, help="the fraction to subtract, from 0 to 1")
    add("--remove", metavar="KINDS", help="the kinds to remove, such as eye,muscle (default: all)")
    add("--thorough", action="store_true", help="also remove whatever is large, seizures too")
    add("--channels", metavar="A,B", help="the channels to clean (default: those named as EEG)")
    add("--exclude", metavar="A,B", help="channels to leave as they are")
    add("--sfreq", type=float, metavar="HZ", help="the sampling rate, if the source states none")


def run(arguments: argparse.Namespace) -> None:
    from jaxeeg.cleaning.options import check_strength
    from jaxeeg.live import lsl
    from jaxeeg.live.replay import Replay
    from jaxeeg.system.runtime import tune_process

    check_strength(arguments.strength)
    choose_kinds(arguments.remove)
    tune_process()
    replay = Replay(arguments.replay, arguments.sfreq) if arguments.replay else None
    info = lsl.choose(replay.source_id if replay else arguments.source)
    try:
        by_id = arguments.source == info.source_id() != info.name()
        _relay(lsl.Source(info, arguments.sfreq, by_id), arguments, replay)
    finally:
        if replay:
            replay.stop()


def _relay(source: "Source", arguments: argparse.Namespace, replay: "Replay | None") -> None:
    from jaxeeg.live import lsl
    from jaxeeg.live.cleaner import LiveCleaner
    from jaxeeg.live.relay import Relay, Status

    layout = source.layout
    names = layout.names or [f"Ch{i + 1}" for i in range(layout.channels)]
    exclude = arguments.exclude.split(",") if arguments.exclude else []
    cleaner = LiveCleaner(
        layout.sfreq,
        names,
        remove=arguments.remove,
        strength=arguments.strength,
        thorough=arguments.thorough,
        picks=arguments.channels,
        exclude=exclude + ([] if arguments.channels else layout.not_eeg),
    )
    relay, status = Relay(cleaner, layout.channels), Status(cleaner)
    name = arguments.name or f"{source.info.name()}-clean"
    outlet = lsl.cleaned_outlet(source.info, name, f"jaxeeg {__version__}")
    delay = 1000 * cleaner.delay / layout.sfreq
    if not source.info.nominal_srate():
        print(f"The stream states no sampling rate. Took {layout.sfreq:g} Hz.")
    print(f"Publishing {name!r}, {delay:.0f} ms later. Ctrl-C stops it.", flush=True)

    def send(x: "np.ndarray", stamps: "np.ndarray") -> None:
        if len(stamps):
            outlet.push_chunk(x.T.tolist(), stamps.tolist())
            status.sent(stamps, lsl.now())

    terminal, shown = sys.stderr.isatty(), -float("inf")
    if replay:
        replay.start()
    try:
        while True:
            x, stamps = source.pull()
            if len(stamps):
                send(*relay.process(x, stamps))
            elif replay and not replay.is_alive():
                break
            elif status.is_silent(lsl.now()):
                send(*relay.flush())
            if lsl.now() - shown > (_TERMINAL_SECONDS if terminal else _LOG_SECONDS):
                shown, line = lsl.now(), status.line(lsl.now(), source.backlog, source.passes_over)
                print(
                    f"\r{line}\x1b[K" if terminal else f"{line}\n",
                    end="",
                    file=sys.stderr,
                    flush=True,
                )
        send(*relay.flush())
        time.sleep(_DRAIN_SECONDS)
    except KeyboardInterrupt:  # the usual way to stop, so no failure
        pass
    print("\nStopped." if terminal else "Stopped.", file=sys.stderr)
