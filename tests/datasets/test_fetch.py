import bz2
import hashlib
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from rcd.datasets import CATALOGUE, _fetch, fetch
from tests.datasets.loopback import serve

PATH = CATALOGUE["a9a"].path
DATA = b"".join(b"+1 %d:0.5\n" % (1 + i % 123) for i in range(CATALOGUE["a9a"].n_samples))
SHA256 = hashlib.sha256(DATA).hexdigest()


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def site(cache, monkeypatch):
    """Starts a mirror. Until then the mirror has no files, so no test can reach the real site."""
    monkeypatch.setenv("RCD_DATA", str(cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(_fetch, "PAUSES", (0, 0, 0))
    with ExitStack() as stack:

        def site(data=DATA, **faults):
            server = stack.enter_context(serve({} if data is None else {PATH: data}, **faults))
            monkeypatch.setenv("RCD_LIBSVM_URL", server.url)
            return server

        site(None)
        yield site


def cached(cache):
    return [path.name for path in cache.iterdir() if path.suffix != ".lock"]


def test_downloads_once(site, cache, capsys):
    server = site()
    assert fetch("a9a", progress=True) == fetch("a9a", SHA256.upper()) == cache / "a9a"
    assert (cache / "a9a").read_bytes() == DATA
    assert server.requests == [(PATH, None)]
    assert cached(cache) == ["a9a"]
    assert "100%" in capsys.readouterr().err


def test_urls_with_one_file_name_do_not_collide(site, cache):
    server = site()
    server.files["other/a9a"] = b"1 1:1\n"
    paths = [fetch(server.url + path) for path in server.files]
    assert [path.read_bytes() for path in paths] == [DATA, b"1 1:1\n"]
    assert {path.parent for path in paths} == {cache}


def test_a_file_put_there_by_hand_is_used(site, cache):
    server = site()
    cache.mkdir()
    (cache / "a9a").write_bytes(b"1 1:1\n")
    assert fetch("a9a").read_bytes() == b"1 1:1\n"
    with pytest.raises(ValueError, match=f"not the pinned {SHA256}"):
        fetch("a9a", SHA256)
    assert cached(cache) == ["a9a"]
    assert not server.requests


def test_dropped_connections_resume_for_as_long_as_they_advance(site):
    server = site(cuts=6 * [1001])
    assert fetch("a9a").read_bytes() == DATA
    assert [start for _, start in server.requests[1:]] == [f"bytes={k}000-" for k in range(1, 7)]


def test_a_silent_server_times_out(site, monkeypatch):
    monkeypatch.setattr(_fetch, "TIMEOUT", (10, 0.2))
    server = site(cuts=[200_000], hang=True)
    assert fetch("a9a").read_bytes() == DATA
    assert server.requests[1][1] is not None


def test_a_server_that_ignores_range(site):
    server = site(cuts=[1001], ranges=False)
    assert fetch("a9a").read_bytes() == DATA
    assert server.requests == [(PATH, None), (PATH, "bytes=1000-")]


@pytest.mark.parametrize("later", [DATA, DATA.replace(b"+", b"-"), DATA + b"\n"], ids=range(3))
def test_a_later_run_resumes_but_never_splices_two_versions(site, cache, later):
    server = site(cuts=[1001, 0, 0, 0])
    with pytest.raises(OSError, match="Run again to resume"):
        fetch("a9a")
    assert not (cache / "a9a").exists()
    server.files[PATH] = later
    assert fetch("a9a").read_bytes() == later
    assert server.requests[-1][1] == ("bytes=1000-" if later == DATA else None)


@pytest.mark.parametrize("data", [DATA, bz2.compress(DATA)], ids=["plain", "bz2"])
def test_a_cut_shows_even_with_no_stated_length(site, cache, data):
    site(data, cuts=[90], lengths=False)
    with pytest.raises(ValueError, match=r"http://.*(cut short|truncated)"):
        fetch("a9a")
    assert not cached(cache)
    assert fetch("a9a").read_bytes() == data


def test_retries_are_bounded(site):
    server = site(errors=[503] * 6)
    with pytest.raises(OSError, match="503"):
        fetch("a9a")
    assert len(server.requests) == 4
    assert fetch("a9a").read_bytes() == DATA


def test_404_is_not_retried(site, cache):
    server = site(None)
    with pytest.raises(OSError, match=r"404.*moved"):
        fetch("a9a")
    assert len(server.requests) == 1
    assert not cached(cache)


@pytest.mark.parametrize(
    ("data", "sha256", "cause"),
    [
        (b"\n <!DOCTYPE html><p>Moved", None, "HTML page"),
        (b"", None, "empty file"),
        (b"1 1:1\n", SHA256, "not the pinned"),
    ],
)
def test_wrong_content_is_not_cached(site, cache, data, sha256, cause):
    site(data)
    with pytest.raises(ValueError, match=cause):
        fetch("a9a", sha256)
    assert not cached(cache)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(DATA + b"1 1:1\n", "32,562 samples, but a9a has 32,561"), (b"1 124:1\n", "the expected 123")],
    ids=["samples", "features"],
)
def test_another_shape_is_refused_but_the_download_is_kept(site, cache, data, cause):
    server = site(data)
    with pytest.raises(ValueError, match=f"http://.*{cause}.*move .*part to"):
        fetch("a9a")
    assert not (cache / "a9a").exists()
    assert fetch("a9a", hashlib.sha256(data).hexdigest()).read_bytes() == data
    assert server.requests[-1][1] == f"bytes={len(data) - 1}-"


def test_a_mended_mirror_replaces_a_refused_download(site):
    server = site(DATA * 2)
    with pytest.raises(ValueError, match="holds other data"):
        fetch("a9a")
    server.files[PATH] = DATA
    assert fetch("a9a").read_bytes() == DATA


def test_with_no_network_the_error_says_what_to_put_where(site, cache):
    server = site()
    server.shutdown()
    server.server_close()
    with pytest.raises(OSError, match="connection failed") as failure:
        fetch("a9a")
    assert server.url + PATH in str(failure.value)
    assert str(cache / "a9a") in str(failure.value)


def test_free_disk_is_checked_first(site, cache, monkeypatch):
    site()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=len(DATA) - 1))
    with pytest.raises(OSError, match="Not enough disk space"):
        fetch("a9a")
    assert not any(path.stat().st_size for path in cache.glob("*.part"))


def test_fetches_at_once_share_one_download(site):
    server = site()
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: fetch("a9a").read_bytes(), range(4))) == {DATA}
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["rcv2"], "catalogue has .*rcv1"), (["file:///data"], "http"), (["a9a", "abc"], "64 hex")],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fetch(*arguments)


def test_importing_loads_no_download_library():
    script = "import sys, rcd.datasets; assert not {'requests', 'filelock'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
