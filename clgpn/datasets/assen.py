"""GPS tracks of oystercatchers that bred in Assen (doi:10.5281/zenodo.10053903, CC0)."""

from pathlib import Path

from clgpn.datasets.published import Published

_COMMIT = "a8a1fa1d8d61224a6377f9f419bce487a80454cf"
FILE = Published(
    "oystercatchers_2018.csv.gz",
    f"https://raw.githubusercontent.com/inbo/movepub/{_COMMIT}"
    "/inst/extdata/o_assen/O_ASSEN-gps-2018.csv.gz",
    "7c4a3206db0aec66184223f0c20e2e02d39938ad7ccc2e6f825dc84ac6382fe6",
    "oystercatchers",
)


def oystercatchers(*, download: bool = True) -> Path:
    """Fetch a Movebank export for `read_track`: three oystercatchers in the Netherlands, in 2018.

    The data are by Dijkstra and others, doi:10.5281/zenodo.10053903, under CC0. The file comes from
    a fixed commit of GitHub's inbo/movepub. It is kept and checked as that of `buoy` is, with the
    same errors. In ``CLGPN_DATA`` its name is ``oystercatchers_2018.csv.gz``.

    Parameters
    ----------
    download : bool
        False never uses the network.

    Returns
    -------
    pathlib.Path
    """
    return FILE.path(download)
