"""Winter wind from a buoy, published with Lagona and Mingione (arXiv:2312.14719).

The file belongs to their repository, which is under GPL-2, so it is fetched and not shipped.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from clgpn.datasets.published import Published

_COMMIT = "1efed3ea93d8e920f72e881e14a8f56654fd296f"
FILE = Published(
    "dat.RData",
    f"https://raw.githubusercontent.com/minmar94/HSMM_covariates/{_COMMIT}/dat.RData",
    "5f15e97fe4dc5469d97dc30135e88d1ed9826d0dc3f3bee2cc736e604646e073",
    "buoy",
)


def buoy(*, download: bool = True, waves: bool = False) -> pd.DataFrame:
    """Load the buoy series of Lagona and Mingione, the nearest public relative of the paper's.

    If the environment variable ``CLGPN_DATA`` names a folder, ``dat.RData`` is read from there
    and nothing is downloaded. Otherwise the file is downloaded once, from a fixed commit of
    GitHub's minmar94/HSMM_covariates, into the user's cache folder. Its hash is checked on
    every call.

    Parameters
    ----------
    download : bool
        False never uses the network.
    waves : bool
        Also give ``wave_direction`` in degrees and ``wave_height`` in metres.

    Returns
    -------
    DataFrame, shape (1440, 2 or 4)
        ``direction`` in degrees from north and ``speed`` in m/s, both NaN in the 114 rows that
        the file leaves out. The file holds no dates, so the index is its row number, from 1.

    Raises
    ------
    FileNotFoundError
        If the file is not at hand and cannot be downloaded.
    ValueError
        If the file is not the published one.

    See Also
    --------
    buoy_is_available : Ask first, without downloading.
    """
    return _read(FILE.path(download), waves)


def buoy_is_available() -> bool:
    """Say whether `buoy` can load its file without the network."""
    return FILE.is_at_hand()


def _read(path: Path, waves: bool) -> pd.DataFrame:
    import rdata

    with warnings.catch_warnings():
        # R's note of the rows that na.omit dropped; the row names say the same.
        warnings.filterwarnings("ignore", message='Missing constructor for R class "omit"')
        table = rdata.read_rda(path)["dat"]
    wind = pd.DataFrame(
        {
            "direction": np.degrees(table["Wind.Dir"].to_numpy(float)) % 360,
            "speed": table["Wind.Vv"].to_numpy(float),
        },
        index=table.index.astype(int),
    )
    if waves:
        wind["wave_direction"] = np.degrees(table["Wave.Dir"].to_numpy(float)) % 360
        wind["wave_height"] = table["Wave.Hs"].to_numpy(float)
    return wind.reindex(pd.RangeIndex(1, wind.index.max() + 1, name="row"))
