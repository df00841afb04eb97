"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .._interrupts import raise_if_lost

SIZE_LIMIT = 2**29

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, in any Unicode encoding or Windows-1252, with plain line ends."""
    with path.open("rb") as file:
        data = b"" if (too_large := os.fstat(file.fileno()).st_size > limit) else file.read(limit + 1)
    if too_large or len(data) > limit:
        raise ValueError(f"the file is larger than the limit of {limit / 2**20:g} MiB")
    if data.startswith((b"\x1f\x8b", b"\x1f\x9d", b"PK\x03\x04")):
        raise ValueError("the file is compressed: unpack it, or save a spreadsheet as CSV")
    encodings = [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8-sig", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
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
