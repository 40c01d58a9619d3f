"""Writes that leave the old file or the new one, never a part of either."""

import errno
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jaxeeg.errors import JaxeegError


def cache_dir() -> Path:
    """Where rebuildable things live: `JAXEEG_CACHE`, else `jaxeeg` in the user's cache folder."""
    if folder := os.environ.get("JAXEEG_CACHE"):
        return Path(folder).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxeeg"


def builds_dir() -> Path:
    return cache_dir() / "datasets"


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8-sig"))
    except (UnicodeDecodeError, json.JSONDecodeError) as error:
        raise JaxeegError(f"{path} is damaged ({error}). Restore it from a copy.") from error


def check_format(path: Path, found: int, newest: int) -> None:
    if found > newest:
        raise JaxeegError(
            f"{path} has format version {found}, and this jaxeeg reads up to {newest}. "
            "Upgrade jaxeeg."
        )


def is_disk_full(error: Exception) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise JaxeegError(f"{path} is a folder. Choose another name.")
    if path.exists() and not overwrite:
        raise JaxeegError(f"{path} exists. Add --overwrite to replace it.")
