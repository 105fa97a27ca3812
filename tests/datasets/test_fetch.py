import bz2
import gzip
import hashlib
import lzma
import shutil
import subprocess
import sys
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from rcd.datasets import CATALOGUE, _download, _fetch, fetch
from tests.datasets.loopback import serve, strong_etag

PATH = CATALOGUE["a9a"].path
DATA = b"".join(b"+1 %d:0.5\n" % (1 + i % 123) for i in range(CATALOGUE["a9a"].n_samples))
SHA256 = hashlib.sha256(DATA).hexdigest()
OTHER = DATA.replace(b"+", b"-")  # another version, of the same size
LONG_AGO = "Sat, 01 Jan 2000 00:00:00 GMT"
WEAK = {
    "nothing": {},
    "weak tag": {"ETag": 'W/"1"'},
    "weak tag and old date": {"ETag": 'W/"1"', "Last-Modified": LONG_AGO},
    "recent date": {"Last-Modified": formatdate(time.time() + 3600, usegmt=True)},
    "unreadable date": {"Last-Modified": "yesterday"},
}


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def site(cache, monkeypatch):
    """Starts a mirror. Until then the mirror has no files, so no test can reach the real site."""
    monkeypatch.setenv("RCD_DATA", str(cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(_download, "RETRY", _download.RETRY.new(backoff_factor=0))
    with ExitStack() as stack:

        def site(data=DATA, **faults):
            server = stack.enter_context(serve({} if data is None else {PATH: data}, **faults))
            monkeypatch.setenv("RCD_LIBSVM_URL", server.url)
            return server

        site(None)
        yield site


def cached(cache):
    return [path.name for path in cache.rglob("*") if path.is_file() and path.suffix != ".lock"]


def parts(cache):
    return [path.read_bytes() for path in cache.rglob("*.part")]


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
    monkeypatch.setattr(_download, "TIMEOUT", (10, 0.2))
    server = site(cuts=[200_000], hang=True)
    assert fetch("a9a").read_bytes() == DATA
    assert server.requests[1][1] is not None


def test_a_server_that_ignores_range(site):
    server = site(cuts=[1001], ranges=False)
    assert fetch("a9a").read_bytes() == DATA
    assert server.requests == [(PATH, None), (PATH, "bytes=1000-")]


@pytest.mark.parametrize("later", [DATA, OTHER, DATA + b"\n"], ids=range(3))
def test_a_later_run_resumes_but_never_splices_two_versions(site, cache, later):
    server = site(cuts=[1001, 0, 0, 0])
    with pytest.raises(OSError, match="Run again to resume"):
        fetch("a9a")
    assert not (cache / "a9a").exists()
    server.files[PATH] = later
    assert fetch("a9a").read_bytes() == later
    assert server.requests[-1][1] == ("bytes=1000-" if later == DATA else None)


@pytest.mark.parametrize("kind", WEAK)
def test_without_a_strong_validator_a_download_starts_again(site, kind):
    server = site(cuts=4 * [1001], fields=lambda data: dict(WEAK[kind]))
    with pytest.raises(OSError, match="keeps breaking"):
        fetch("a9a")
    server.files[PATH] = OTHER
    assert fetch("a9a").read_bytes() == OTHER
    assert server.requests[-1][1] is None


@pytest.mark.parametrize("later", [DATA, OTHER], ids=["same", "changed"])
def test_a_pin_lets_a_download_resume_without_a_validator(site, later):
    server = site(cuts=[1001, 0, 0, 0], fields=lambda data: {"ETag": 'W/"1"'})
    pin = hashlib.sha256(later).hexdigest()
    with pytest.raises(OSError, match="Run again to resume"):
        fetch("a9a", pin)
    server.files[PATH] = later
    assert fetch("a9a", pin).read_bytes() == later
    afresh = [] if later == DATA else [None]
    assert [wanted for _, wanted in server.requests[4:]] == ["bytes=1000-", *afresh]


@pytest.mark.parametrize("name, value", [("ETag", '"1"'), ("Last-Modified", LONG_AGO)])
def test_a_strong_validator_lets_a_download_resume(site, name, value):
    server = site(cuts=[1001], fields=lambda data: {name: value})
    assert fetch("a9a").read_bytes() == DATA
    assert server.requests[1:] == [(PATH, "bytes=1000-")]


@pytest.mark.parametrize("longest_range", [None, 100_000])
@pytest.mark.parametrize("chunked, totals", [(False, False), (True, True), (True, False)])
def test_a_resume_needs_no_total(site, chunked, totals, longest_range):
    server = site(cuts=[1001], chunked=chunked, totals=totals, longest_range=longest_range)
    assert fetch(server.url + PATH).read_bytes() == DATA
    assert all(wanted for _, wanted in server.requests[1:])


def encoded(coding):
    return lambda data: strong_etag(data) | {"Content-Encoding": coding}


@pytest.mark.parametrize("sha256", [None, SHA256])
@pytest.mark.parametrize(
    "coding, body",
    [
        ("gzip", gzip.compress(DATA)),
        ("X-Gzip", gzip.compress(DATA)),
        ("deflate", zlib.compress(DATA)),
        ("deflate, gzip", gzip.compress(zlib.compress(DATA))),
        ("identity", DATA),
    ],
    ids=range(5),
)
def test_an_encoded_reply_is_resumed_and_then_decoded(site, cache, coding, body, sha256):
    server = site(body, cuts=[51], fields=encoded(coding))
    assert fetch("a9a", sha256).read_bytes() == DATA
    assert server.requests[1:] == [(PATH, "bytes=50-")]
    assert cached(cache) == ["a9a"]


def test_a_pinned_archive_that_is_called_encoded_stays_an_archive(site):
    archive = gzip.compress(DATA)
    site(archive, fields=encoded("gzip"))
    assert fetch("a9a", hashlib.sha256(archive).hexdigest()).read_bytes() == archive


@pytest.mark.parametrize("by_name", [True, False])
@pytest.mark.parametrize(
    "coding, body",
    [
        ("x-bzip2", bz2.compress(DATA)),
        ("xz", lzma.compress(DATA)),
        ("gzip", bz2.compress(DATA)),
        ("deflate", DATA),
        ("UTF-8", DATA),
    ],
    ids=range(5),
)
def test_bytes_that_are_in_no_known_encoding_stay_as_they_came(site, coding, body, by_name):
    server = site(body, fields=encoded(coding))
    assert fetch("a9a" if by_name else server.url + PATH).read_bytes() == body


def test_a_truncated_encoding_is_refused(site):
    server = site(gzip.compress(DATA)[:-8], fields=encoded("gzip"))
    with pytest.raises(ValueError, match="truncated"):
        fetch(server.url + PATH)


@pytest.mark.parametrize("sha256", [None, SHA256])
@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize(
    "page, fields",
    [
        (b"<html>Back soon</html>", {"Content-Type": "text/html"}),
        (b"<html>" + 2 * DATA, {}),
        (gzip.compress(b"<html>"), {"Content-Encoding": "gzip"}),
        (b'{"error": "busy"}', {}),
        (b"Back soon", {}),
        (b"Back soon", strong_etag(DATA)),
        (b"Back soon<br>" * 1000, {"Content-Type": "text/html"}),
        (b"", {}),
    ],
    ids=range(8),
)
def test_a_page_that_answers_a_resume_costs_no_bytes(site, cache, page, fields, ranges, sha256):
    server = site(cuts=[1001, 0, 0, 0])
    url = server.url + PATH
    with pytest.raises(OSError):
        fetch(url, sha256)
    vars(server).update(files={PATH: page}, fields=lambda _: dict(fields), ranges=ranges)
    with pytest.raises(ValueError, match=url):
        fetch(url, sha256)
    assert DATA[:1001] in parts(cache)
    vars(server).update(files={PATH: DATA}, fields=strong_etag, ranges=True)
    assert fetch(url, sha256).read_bytes() == DATA
    assert server.requests[-1][1] == "bytes=1000-"
    assert len(cached(cache)) == 1


def test_a_restart_that_is_cut_sooner_costs_no_bytes(site, cache):
    site(cuts=[1001, 10, 10, 10], ranges=False)
    with pytest.raises(OSError):
        fetch("a9a")
    assert parts(cache) == [DATA[:1001]]


def test_a_file_that_has_shrunk_replaces_its_part(site):
    server = site(cuts=[1001, 0, 0, 0])
    with pytest.raises(OSError):
        fetch(server.url + PATH)
    server.files[PATH] = b"1 1:1\n"
    assert fetch(server.url + PATH).read_bytes() == b"1 1:1\n"


def test_the_cache_of_earlier_releases_is_found(monkeypatch, tmp_path):
    monkeypatch.delenv("RCD_DATA")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(_fetch, "user_cache_path", lambda *_, **__: tmp_path / "as on macOS")
    assert _fetch.locate("a9a")[1] == tmp_path / "as on macOS/a9a"
    (tmp_path / "rcd").mkdir()
    for source, name in ("a9a", "a9a"), ("http://127.0.0.1:1/d.bz2", "7e9954b89761-d.bz2"):
        (tmp_path / "rcd" / name).write_bytes(DATA)
        assert fetch(source) == tmp_path / "rcd" / name


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize(
    "asked, waited", [("7", 7), ("86400", 60), ("Fri, 01 Jan 2100 0:0 GMT", 60)]
)
def test_retry_after_is_obeyed_up_to_a_cap(site, monkeypatch, status, asked, waited):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    site(errors=[status], error_fields={"Retry-After": asked})
    assert fetch("a9a").read_bytes() == DATA
    assert pauses == [waited]


@pytest.mark.parametrize("data", [DATA, bz2.compress(DATA)], ids=["plain", "bz2"])
@pytest.mark.parametrize("ranges", [True, False])
def test_a_cut_shows_even_with_no_stated_length(site, data, ranges):
    server = site(data, cuts=[90], lengths=False, ranges=ranges)
    assert fetch(server.url + PATH).read_bytes() == data


def test_retries_are_bounded(site):
    server = site(errors=[503] * 6)
    with pytest.raises(OSError, match="503"):
        fetch("a9a")
    assert len(server.requests) == 4
    assert fetch("a9a").read_bytes() == DATA


def test_404_is_not_retried(site, cache):
    server = site(None)
    with pytest.raises(OSError, match="404"):
        fetch("a9a")
    assert len(server.requests) == 1
    assert not cached(cache)


@pytest.mark.parametrize(
    ("data", "cause"), [(b"\n <!DOCTYPE html><p>Moved", "HTML page"), (b"", "empty file")]
)
def test_a_page_is_not_cached(site, cache, data, cause):
    site(data)
    with pytest.raises(ValueError, match=cause):
        fetch("a9a")
    assert not cached(cache)


def test_a_mistyped_pin_is_refused_but_the_download_is_kept(site, cache):
    server = site()
    with pytest.raises(ValueError, match="not the pinned"):
        fetch("a9a", SHA256[::-1])
    assert not (cache / "a9a").exists()
    assert fetch("a9a", SHA256).read_bytes() == DATA
    assert server.requests[1:] == [(PATH, f"bytes={len(DATA) - 1}-")]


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
    with pytest.raises(OSError, match="cannot fetch") as failure:
        fetch("a9a")
    assert server.url + PATH in str(failure.value)
    assert str(cache / "a9a") in str(failure.value)


def test_free_disk_is_checked_first(site, cache, monkeypatch):
    site()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=len(DATA) - 1))
    with pytest.raises(OSError, match="Not enough disk space"):
        fetch("a9a")
    assert not parts(cache)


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
