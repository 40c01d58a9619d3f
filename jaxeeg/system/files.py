"""Writes that leave the old file or the new one, never a part of either."""

import errno
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jaxeeg.errors import JaxeegError, in_use

# Where links are not used, as on Windows, a line of text takes their place.
_POINTERS = {
    rb"/annex/objects/|(\.\./)*\.git/annex/objects/": "datalad get",
    rb"version \S+git-lfs": "git lfs pull",
}
_POINTER_BYTES = 1024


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
        try:
            scratch.replace(path)
        except PermissionError as error:
            raise in_use(path) from error
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """In UTF-8, and with the same line ends on every system."""
    write_bytes(path, text.encode())


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8-sig"))
    except (UnicodeDecodeError, json.JSONDecodeError) as error:
        raise JaxeegError(f"{path} is damaged ({error}). Restore it from a copy.") from error


def path_from(folder: Path, path: Path) -> str:
    """`path` as seen from `folder`, with forward slashes. On another drive it is absolute."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return path.absolute().as_posix()


def check_fetched(path: Path) -> None:
    """Refuse what only stands in for a file, as in a data set that was cloned without its data."""
    if path.is_symlink() and not path.exists():
        raise JaxeegError(
            f"{path.name} is a link whose content is missing. Fetch it, as with `datalad get`, "
            "or mend the link."
        )
    if path.is_file() and path.stat().st_size < _POINTER_BYTES:
        for start, command in _POINTERS.items():
            if re.match(start, path.read_bytes()):
                raise JaxeegError(
                    f"{path.name} is a link whose content was not fetched. Run `{command}`."
                )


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
