"""The report's own PNG encoder, against Pillow's decoder."""

import io

import numpy as np
import pytest
from PIL import Image

from clgpn.report.png import encode_png


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (31, 17)])
def test_pillow_reads_back_every_pixel(shape):
    pixels = np.random.default_rng(0).integers(0, 256, (*shape, 4), dtype=np.uint8)
    file = encode_png(pixels)
    Image.open(io.BytesIO(file)).verify()  # the checksums
    np.testing.assert_array_equal(Image.open(io.BytesIO(file)), pixels)
