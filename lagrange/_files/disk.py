"""Reading text as people save it, and writing files whole or not at all."""

import bz2
import codecs
import errno
import gzip
import itertools
import lzma
import os
import re
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .._interrupts import raise_if_lost

SIZE_LIMIT = 2**29

_BLOCK = 2**18
"""The number of bytes that are read at once."""
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh[1-9]": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, limit: int) -> str:
    """The text of a file, in any Unicode encoding or Windows-1252, with plain line ends.

    A file that is compressed by gzip, bzip2 or xz is unpacked, and `limit` is the most bytes that it may unpack to.
    """
    return "".join(read_blocks(path, limit))


def read_blocks(path: Path, limit: int) -> Iterator[str]:
    """The text that `read_text` gives, in blocks of whole lines, so that it need not be in memory all at once."""
    chunks = _chunks(path, limit)
    first = next(chunks, b"")
    if first.startswith((b"\x1f\x9d", b"PK\x03\x04")):
        raise ValueError("the file is compressed as .Z or .zip: unpack it, or save a spreadsheet as CSV")
    wide = [encoding for mark, encoding in _MARKS.items() if first.startswith(mark)][:1]
    if wide or b"\0" in first[:2]:
        yield _decoded(b"".join([first, *chunks]), wide or ["utf-16-be" if first[0] == 0 else "utf-16-le"])
        return
    narrow = ["utf-8-sig", "cp1252", "latin-1"]
    pending: list[bytes] = []
    for chunk in itertools.chain([first], chunks):
        if end := chunk.rfind(b"\n") + 1:
            yield _decoded(b"".join([*pending, chunk[:end]]), narrow)
            pending.clear()
        pending.append(chunk[end:])
    if rest := _decoded(b"".join(pending), narrow):
        yield rest


def _chunks(path: Path, limit: int) -> Iterator[bytes]:
    too_large = f"the file is larger than the limit of {limit / 2**20:g} MiB"
    with path.open("rb") as file:
        if os.fstat(file.fileno()).st_size > limit:
            raise ValueError(too_large)
        unpack = next((opener for mark, opener in _UNPACKERS.items() if re.match(mark, file.peek(8))), None)
        size = 0
        try:
            with unpack(file) if unpack else file as stream:
                while chunk := stream.read(_BLOCK):
                    if (size := size + len(chunk)) > limit:
                        raise ValueError(too_large + " once it is unpacked" * bool(unpack))
                    yield chunk
        except (EOFError, OSError, zlib.error, lzma.LZMAError):
            if not unpack:
                raise
            raise ValueError("the compressed file is cut off or corrupt: fetch it again") from None


def _decoded(data: bytes, encodings: list[str]) -> str:
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if "\r" in text:
                text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            return text.rstrip("\x1a")
    raise ValueError("the file is not text, or is cut off inside a character: save it as UTF-8")


def require_writable(path: Path) -> None:
    """Raise the `OSError` that `replacing` would, and change nothing. A file that is marked read-only is refused."""
    _refuse_read_only(path)
    if path.is_file() or not path.exists():
        (probe := _draft(path)).touch(exist_ok=False)
        probe.unlink()


def _refuse_read_only(path: Path) -> None:
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "the file is read-only", str(path))


def _draft(path: Path) -> Path:
    return path.resolve().with_name(f".{secrets.token_hex(6)}.part")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete. A device or a pipe is written directly."""
    if path.exists() and not path.is_file():
        with path.open("wb") as file:
            yield file
        return
    _refuse_read_only(path)
    path, draft = path.resolve(), _draft(path)
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(path.stat().st_mode)
        raise_if_lost()
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
