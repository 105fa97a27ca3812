"""From a file's bytes, however packed and encoded, to blocks of whole lines."""

import bz2
import codecs
import json
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

from rcd._support.files import PathLike

BLOCK = 2**22  # bytes parsed at once: enough to hide Python's cost for each block
MAX_LINE = 2**28  # a file with no line ends must not fill the memory
_READ = 2**20  # bytes read at once: small enough for a smooth progress bar
_HEAD = 8  # bytes that tell any archive or encoding from the others

Advance = Callable[[int], object]

_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    b"BZh": bz2.BZ2Decompressor,
    b"\xfd7zXZ": lzma.LZMADecompressor,
    b"\x1f\x8b": lambda: zlib.decompressobj(wbits=16 + zlib.MAX_WBITS),  # 16 asks for gzip
}


class Unreadable(Exception):
    """The text breaks off here. The reader adds the file and the line."""

    lines_held = 0  # whole lines before the break that were never yielded


@contextmanager
def byte_bar(label: str, total: int | None, show: bool, initial: int = 0) -> Iterator[Advance]:
    """Yield the function that moves a progress bar on."""
    if not show:
        yield lambda n_bytes: None
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total, initial=initial, unit="B", unit_scale=True) as bar:
        yield bar.update


def read_text(path: PathLike, digest: Any = None, progress: bool = False) -> Iterator[bytearray]:
    """Yield whole lines, each block ending in LF. `digest` is fed the file's own bytes."""
    return _whole_lines(_decoded(_unpacked(_raw(path, digest, progress))))


def _raw(path: PathLike, digest: Any, progress: bool) -> Iterator[bytes]:
    with open(path, "rb") as file, byte_bar("read", os.path.getsize(path), progress) as advance:
        while block := file.read(_READ):
            if digest:
                digest.update(block)
            advance(len(block))
            yield block


def _peek(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head = b""
    while len(head) < _HEAD and (block := next(blocks, None)) is not None:
        head += block
    return head, chain([head], blocks)


def _unpacked(blocks: Iterator[bytes]) -> Iterator[bytes]:
    # bz2.open and lzma.open take a damaged or padded second stream for the end of the file.
    head, blocks = _peek(blocks)
    start = next((new for magic, new in _DECOMPRESSORS.items() if head.startswith(magic)), None)
    if start is None:
        yield from blocks
        return
    stream = None
    for data in blocks:
        while stream or (data := data.lstrip(b"\0")):
            stream = stream or start()
            try:
                text = stream.decompress(data, BLOCK)
            except (OSError, lzma.LZMAError, zlib.error) as error:
                raise Unreadable(f"the archive is damaged ({error})") from None
            yield text
            if stream.eof:
                data = stream.unused_data
                stream = None
            elif len(text) < BLOCK:
                break
            else:
                data = getattr(stream, "unconsumed_tail", b"")  # only zlib hands input back
    if stream:
        raise Unreadable("the archive is truncated; download or copy it again")


def _decoded(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Only comments can tell 8-bit encodings apart, so those pass as they are."""
    head, blocks = _peek(blocks)
    encoding = json.detect_encoding(head)  # by the byte-order mark, or else by the zero bytes
    if encoding.startswith("utf-8"):
        return blocks
    return (text.encode() for text in codecs.iterdecode(blocks, encoding, errors="replace"))


def _whole_lines(blocks: Iterator[bytes]) -> Iterator[bytearray]:
    text = bytearray()
    end = 0  # where the unfinished line begins
    try:
        for block in blocks:
            since = max(len(text) - 1, end)
            text += block
            if len(text) - end > MAX_LINE and not any(
                text.find(ending, since, end + MAX_LINE + 1) >= 0 for ending in b"\r\n"
            ):
                raise Unreadable(f"the line is longer than the limit of {MAX_LINE:,} bytes")
            # A CR at the very end may be the first half of a CRLF.
            end = max(end, text.rfind(b"\n", since) + 1, text.rfind(b"\r", since, -1) + 1)
            if end >= BLOCK:
                lines = text
                text = lines[end:]
                del lines[end:]
                end = 0
                yield _terminated(lines)
    except Unreadable as error:
        error.lines_held = len(text[:end].splitlines())
        raise
    yield _terminated(text)


def _terminated(text: bytearray) -> bytearray:
    return text if text.endswith(b"\n") else text + b"\n"
