"""The error for input that the user can correct, and optional imports that raise it."""

import difflib
import errno
import importlib
import os
from collections.abc import Iterable
from types import ModuleType


class JaxeegError(ValueError):
    """Bad input. The message names the cause and the remedy, and the commands print only that."""


class DivergedError(JaxeegError):
    """Training met a loss that is not finite."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> JaxeegError:
    """The error for a name that is not among `valid`, listing those that are."""
    valid = list(valid)
    close = difflib.get_close_matches(str(name), valid, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return JaxeegError(f"Unknown {kind} {name!r}.{hint} Valid: {', '.join(valid) or 'none'}.")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise JaxeegError(
            f"This needs {module}, which is not installed. "
            f'In the jaxeeg source folder, run: pip install ".[{extra}]"'
        ) from error
    except (RuntimeError, OSError) as error:  # as from an old pylsl, which lacks its C library
        reason = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise JaxeegError(
            f"{module} is installed but does not load ({reason}). "
            f"Run: pip install --upgrade {module.partition('.')[0]}"
        ) from error


def in_use(path: object) -> JaxeegError:
    """Windows refuses to replace a file that is open, with the words "Access is denied"."""
    return JaxeegError(
        f"Cannot replace {path}. If another program, such as Excel, has it open, close it and "
        "repeat the command."
    )


def cannot_write(what: object, error: Exception) -> JaxeegError:
    """The error for a failed write. Libraries in C++ give the system's reason only as text."""
    if isinstance(error, PermissionError) and error.filename2:  # the target of a rename
        return in_use(error.filename2)
    codes = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES)
    reasons = [reason for reason in map(os.strerror, codes) if reason in str(error)]
    reason = reasons[0] if reasons else f"{type(error).__name__}: {error}".splitlines()[0]
    return JaxeegError(
        f"Cannot write {what}: {reason}. Make room or choose another place, and repeat the command."
    )
