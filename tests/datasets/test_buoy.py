"""The buoy loader, against a made-up file served on loopback."""

import hashlib
import importlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pooch
import pytest
import rdata

from clgpn.datasets import buoy, buoy_is_available

# The package exports the function under its module's name.
module = importlib.import_module("clgpn.datasets.buoy")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *args):
        pass


@pytest.fixture
def content(tmp_path):
    table = pd.DataFrame(
        {"Wind.Dir": [-np.pi / 2, 0.0, np.pi / 4], "Wind.Vv": [3.0, 4.5, 6.0]}, index=[1, 2, 5]
    )
    rdata.write_rda(tmp_path / "made_up.RData", {"dat": table})
    return (tmp_path / "made_up.RData").read_bytes()


@pytest.fixture
def server(content, tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.body = 0, 200, content
        url = f"http://127.0.0.1:{server.server_port}/dat.RData"
        made_up = replace(module.FILE, url=url, sha256=hashlib.sha256(content).hexdigest())
        monkeypatch.setattr(module, "FILE", made_up)
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("CLGPN_DATA", raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_downloads_once_and_restores_the_gaps(server):
    assert not buoy_is_available()
    assert server.requests == 0
    wind = buoy()
    assert wind.index.tolist() == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(wind["direction"], [270, 0, np.nan, np.nan, 45])
    np.testing.assert_allclose(wind["speed"], [3, 4.5, np.nan, np.nan, 6])
    assert buoy_is_available()
    pd.testing.assert_frame_equal(buoy(), wind)
    assert server.requests == 1


def test_a_download_with_the_wrong_hash_is_not_kept(server, tmp_path):
    server.body = b"something else"
    with pytest.raises(ValueError, match="hash"):
        buoy()
    assert not list((tmp_path / "cache").iterdir())


def test_a_damaged_cache_is_replaced(server, tmp_path):
    buoy()
    (tmp_path / "cache" / "dat.RData").write_bytes(b"damaged")
    assert not buoy_is_available()
    assert len(buoy()) == 5
    assert server.requests == 2


def test_a_failed_download_says_what_to_do(server):
    server.status = 404
    with pytest.raises(FileNotFoundError, match="set CLGPN_DATA"):
        buoy()


def test_download_can_be_forbidden(server):
    with pytest.raises(FileNotFoundError, match="no intact"):
        buoy(download=False)
    assert server.requests == 0


def test_a_named_folder_is_used_and_never_written(server, content, tmp_path, monkeypatch):
    monkeypatch.setenv("CLGPN_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="lacks dat.RData"):
        buoy()
    (tmp_path / "dat.RData").write_bytes(b"my own file")
    with pytest.raises(ValueError, match="hash differs"):
        buoy()
    assert (tmp_path / "dat.RData").read_bytes() == b"my own file"
    (tmp_path / "dat.RData").write_bytes(content)
    assert buoy_is_available()
    assert buoy()["speed"].count() == 3
    assert server.requests == 0


@pytest.mark.skipif(not buoy_is_available(), reason="dat.RData is not in CLGPN_DATA or the cache")
def test_the_published_file():
    wind = buoy(download=False)
    assert wind.shape == (1440, 2)
    assert wind.count().tolist() == [1326, 1326]
    assert wind["direction"].dropna().between(0, 360).all()
    assert wind["speed"].min() > 0
