"""The `jaxeeg` command. Each subcommand module has `add_arguments` and `run`, and imports late."""

import argparse
import io
import sys
from collections.abc import Mapping, Sequence
from types import ModuleType

from jaxeeg import __version__
from jaxeeg.errors import JaxeegError, cannot_write
from jaxeeg.system.files import is_disk_full
from jaxeeg.system.runtime import unwinding_on_sigterm


def add_commands(parser: argparse.ArgumentParser, commands: Mapping[str, ModuleType]) -> None:
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in commands.items():
        summary = (module.__doc__ or "").splitlines()[0]
        own = subparsers.add_parser(
            name, help=summary, description=module.__doc__, allow_abbrev=False
        )
        own.set_defaults(run=module.run)
        module.add_arguments(own)


def dispatch(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    """Run the subcommand that `argv` names. Bad input becomes one line and exit code 1."""
    for stream in (sys.stdout, sys.stderr):
        # Redirected on Windows, it has a code page that lacks the letters of many names.
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")
    arguments, rest = parser.parse_known_args(argv)
    if "overrides" in arguments:
        arguments.overrides = rest
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        with unwinding_on_sigterm():
            return arguments.run(arguments) or 0
    except (JaxeegError, OSError) as error:
        reason = cannot_write("its files", error) if is_disk_full(error) else error
        print(f"error: {reason}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130


def make_parser() -> argparse.ArgumentParser:
    from jaxeeg.cli import clean, convert, live, models

    parser = argparse.ArgumentParser(prog="jaxeeg", description="Remove artifacts from EEG.")
    parser.add_argument("--version", action="version", version=f"jaxeeg {__version__}")
    add_commands(parser, {"clean": clean, "live": live, "models": models, "import": convert})
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    return dispatch(make_parser(), argv)
