"""A quick PNG encoder. Pillow tries several filters on every row, which takes twice as long."""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGBA = 8, 6
_UP = 2  # the filter that stores each byte as its difference from the one above


def encode_png(pixels: NDArray[np.uint8]) -> bytes:
    """Return the file of an image, from its (height, width, 4) red, green, blue and alpha."""
    height, width, _ = pixels.shape
    plain, filtered = pixels.reshape(height, -1), np.empty((height, 1 + 4 * width), np.uint8)
    filtered[:, 0], filtered[0, 1:] = _UP, plain[0]
    np.subtract(plain[1:], plain[:-1], out=filtered[1:, 1:])
    return (
        _SIGNATURE
        + _chunk(b"IHDR", struct.pack(">IIBB3x", width, height, _BITS, _RGBA))
        + _chunk(b"IDAT", zlib.compress(filtered.data, level=1))
        + _chunk(b"IEND", b"")
    )


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
