"""One file over HTTP, with patience for a busy server."""

import math
import sys
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus

from jaxeeg.errors import JaxeegError
from jaxeeg.system.progress import progress_bar

_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
_GONE = (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
_ATTEMPTS = 6
_LONGEST_WAIT = 600  # seconds; beyond it the user is told when to come back
_KEPT = "The files fetched so far are kept."


def fetch(url: str) -> bytes:
    for attempt in range(1, _ATTEMPTS + 1):
        status, retry_after, content = _get(url)
        if status not in _BUSY or attempt == _ATTEMPTS:
            break
        wait = _seconds_from(retry_after, otherwise=2 ** (attempt - 1))
        if wait > _LONGEST_WAIT:
            raise JaxeegError(
                f"The server of {url} is busy ({status}), and asks to wait "
                f"{math.ceil(wait / 60)} minutes. Repeat the command then. {_KEPT}"
            )
        print(f"The server is busy ({status}); trying again in {wait:.0f} s.", file=sys.stderr)
        time.sleep(wait)
    if status in _BUSY:
        raise JaxeegError(
            f"The server of {url} is still busy ({status}) after {_ATTEMPTS} tries. Repeat the "
            f"command later. {_KEPT}"
        )
    if status in _GONE:
        raise JaxeegError(
            f"The server no longer has {url} ({status}). Fetch the file by hand; "
            "`python -m experiments data` shows where it belongs."
        )
    if status != HTTPStatus.OK:
        raise JaxeegError(f"The server refused {url} ({status}). Try later, or fetch it by hand.")
    return content


def _get(url: str) -> tuple[int, str, bytes]:
    """The status, the Retry-After header and the content."""
    import requests

    content = bytearray()
    try:
        with (
            requests.get(url, stream=True, timeout=60) as response,
            progress_bar(url.rsplit("/", 1)[-1]) as show,
        ):
            total = int(response.headers.get("content-length", 0))
            for chunk in response.iter_content(1 << 16) if response.ok else ():
                content += chunk
                show(len(content) / total if total else 0, f"{len(content) / 1e6:.1f} MB")
    except requests.RequestException as error:
        raise JaxeegError(
            f"The connection failed while fetching {url} ({type(error).__name__}). Check the "
            f"network and repeat the command. {_KEPT}"
        ) from error
    return response.status_code, response.headers.get("retry-after", ""), bytes(content)


def _seconds_from(retry_after: str, otherwise: float) -> float:
    """The header holds seconds or a date."""
    if retry_after.strip().isdecimal():
        return int(retry_after)
    try:
        moment = parsedate_to_datetime(retry_after)
    except ValueError:
        return otherwise
    return max((moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0)
