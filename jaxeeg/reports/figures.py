"""The small figures of a report, made without Matplotlib, which is slow to import."""

import base64
import itertools
import struct
import zlib
from html import escape

import numpy as np

from jaxeeg.cleaning.traces import SHOWN_KINDS

# Most are Okabe and Ito's, which people with colour blindness can tell apart.
_PALETTE = ("#0072b2", "#d55e00", "#cc79a7", "#b8a400", "#009e73", "#7a4fa3", "#56b4e9", "#8c564b")
_COLOURS = dict(zip(SHOWN_KINDS, itertools.cycle(_PALETTE)))
_PIXELS = 64
_RADIUS = 1.1  # of a map, where the outermost electrode is at 1
_HIGHEST_HZ, _DECIBELS = 120, 60


def colour_of(kind: str) -> str:
    return _COLOURS[kind]


def topography(kind: str, values: np.ndarray, positions: np.ndarray, unit: str) -> str:
    """The head from above, nose up. `positions` (channels, 3) are distinct unit vectors."""
    polar = np.arccos(np.clip(positions[:, 2], -1, 1))
    azimuth = np.arctan2(positions[:, 1], positions[:, 0])
    points = polar / max(polar.max(), np.pi / 2) * np.exp(-1j * azimuth)  # y points down
    axis = np.linspace(-_RADIUS, _RADIUS, _PIXELS)
    pixels = axis + 1j * axis[:, None]
    # A spline of distances passes through each value, and overshoots little between them.
    weights = np.linalg.lstsq(np.abs(points - points[:, None]), values / (values.max() or 1))[0]
    level = np.clip(np.abs(pixels[..., None] - points) @ weights, 0, 1)[..., None]
    colour = np.frombuffer(bytes.fromhex(colour_of(kind)[1:]), np.uint8)
    image = _png((255 + level * (colour - 255.0)).astype(np.uint8))
    dots = "".join(f'<circle cx="{p.real:.3f}" cy="{p.imag:.3f}" r=".018"/>' for p in points)
    r, label = _RADIUS, escape(f"{kind}: 0 to {values.max():.3g} {unit}")
    return (
        f'<figure class="map"><svg viewBox="-1.3 -1.3 2.6 2.6" role="img" aria-label="{label}">'
        f'<image x="{-r}" y="{-r}" width="{2 * r}" height="{2 * r}" href="{image}" '
        f'style="clip-path:circle(50%)"/><g fill="none" stroke="#444" stroke-width=".02">'
        f'<circle r="{r}"/><path d="M-.13 {-r}l.13-.16l.13 .16"/></g>{dots}</svg>'
        f"<figcaption>{label}</figcaption></figure>"
    )


def _png(pixels: np.ndarray) -> str:
    """The data URL of (height, width, RGB)."""

    def chunk(name: bytes, body: bytes) -> bytes:
        return (
            struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        )

    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 8, 2, 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels))
    png = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def spectra(powers: np.ndarray, resolution: float) -> str:
    """`powers` is (before or after, frequencies), from 0 Hz in steps of `resolution`."""
    powers = powers[:, 1 : _HIGHEST_HZ + 1]
    frequencies = resolution * np.arange(1, powers.shape[1] + 1)
    below = -10 * np.log10(np.maximum(powers / powers.max(), 10 ** (-_DECIBELS / 10)))
    width, height = 900, 200
    to_x, to_y = width / frequencies[-1], height / _DECIBELS
    grid = "".join(
        f'<path d="M{hz * to_x:.0f} 0v{height}" stroke="#e6e9ee"/>'
        f'<text x="{hz * to_x:.0f}" y="{height + 16}" text-anchor="middle">{hz} Hz</text>'
        for hz in range(0, int(frequencies[-1]) + 1, 10)
    ) + "".join(
        f'<path d="M0 {db * to_y:.0f}h{width}" stroke="#e6e9ee"/>'
        f'<text x="-6" y="{db * to_y + 4:.0f}" text-anchor="end">{-db} dB</text>'
        for db in range(0, _DECIBELS + 1, 20)
    )
    lines = ""
    for row, (name, colour) in enumerate((("before", "#d55e00"), ("after", "#1c2430"))):
        points = np.column_stack([frequencies * to_x, below[row] * to_y]).round(1).ravel()
        lines += (
            f'<polyline points="{" ".join(map(str, points))}" fill="none" stroke="{colour}" '
            f'stroke-width="1.5"/><text x="{width - 60}" y="{20 + 18 * row}" fill="{colour}">'
            f"{name}</text>"
        )
    return (
        f'<svg class="spectra" viewBox="-55 -10 {width + 85} {height + 35}" font-size="12" '
        f'role="img" aria-label="Spectra before and after">{grid}{lines}</svg>'
    )


def timeline(digits: str) -> str:
    """A recording from start to end, red where it is bad, from `Quality.timeline`."""
    bars = "".join(
        f'<rect x="{x}" width="1" height="1" opacity="{0.25 + int(digit) / 12:.2f}"/>'
        for x, digit in enumerate(digits)
        if digit != "0"
    )
    return (
        f'<svg class="timeline" viewBox="0 0 {len(digits)} 1" preserveAspectRatio="none" '
        f'role="img" aria-label="Timeline, red where it is bad">{bars}</svg>'
    )
