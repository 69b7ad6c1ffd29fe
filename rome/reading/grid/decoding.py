"""Reading a file's bytes, and decoding them to UTF-8 with charset-normalizer."""

import codecs
import gzip
import io
import zlib
from math import inf
from pathlib import Path

from charset_normalizer import from_bytes
from charset_normalizer.utils import iana_name

from rome.common import limits
from rome.common.errors import InputError

_UNICODE = ("utf_8", "utf_16", "utf_32")  # a byte-order mark names one, whatever `encoding` says
_USUAL = (*_UNICODE, "ascii", "utf_16_le", "utf_16_be", "cp1252")
# The library rates the "mess" of a decoded text, against prose. A table of codes and symbols rates
# high in its true encoding too, so only a guessed encoding is held to the library's usual limit.
_MAX_MESS_OF_A_GUESS = 0.2

_UNMEASURED = 2**28  # bytes: a gzip file that unpacks to fewer is kept without measuring it first
_USUAL_RATIO = 20  # and so is one that unpacks to no more than this many times its size
_SMALLER = "Aggregate the data first, or give it as Parquet."


def read_bytes(path: Path) -> bytes:
    """Return a file's content, decompressed if it is gzip."""
    limits.refuse_past(limits.MAX_BYTES, path.stat().st_size, f"Bytes in {path.name}", _SMALLER)
    with path.open("rb") as file:
        if file.peek(2)[:2] != b"\x1f\x8b":
            return file.read()
        try:
            return _decompressed(gzip.GzipFile(fileobj=file), path)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(
                f"{path.name} is a damaged gzip file ({error}). Copy it again."
            ) from error


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """Return the text as UTF-8 without a byte-order mark, and a note if its encoding is assumed."""
    try:
        expected = iana_name(codecs.lookup(encoding or "utf-8").name, strict=False)
    except LookupError as error:
        raise InputError(f"Unknown encoding {encoding!r}. Use a name such as cp1252.") from error
    matches = from_bytes(
        data,
        cp_isolation=[expected, *_UNICODE] if encoding else [*_USUAL],
        threshold=inf,
        preemptive_behaviour=False,  # a cell that says "charset=..." declares nothing
    )
    accepted = [match for match in matches if expected in match.could_be_from_charset]
    accepted += [match for match in matches if match.bom or match.chaos < _MAX_MESS_OF_A_GUESS]
    if not accepted:
        found = f"is not {encoding} text" if encoding else "is not text in UTF-8, UTF-16 or cp1252"
        raise InputError(
            f"{name} {found}, as far as can be told. Save it as UTF-8, or name its encoding, as in "
            'encoding = "cp1252" (Western European), "cp1251" (Cyrillic), "cp932" (Japanese), '
            '"gbk" (Chinese) or "cp949" (Korean).'
        )
    # UTF-16 without a byte-order mark may be valid UTF-8 too, but is then full of NULs.
    match = min(accepted, key=lambda match: "\0" in data[:4096].decode(match.encoding, "ignore"))
    is_utf8 = match.encoding in ("ascii", "utf_8")  # which spares a large file a copy
    data = data.removeprefix(codecs.BOM_UTF8) if is_utf8 else match.output()
    if (position := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise InputError(
            f"{name} is not text: line {line} holds a NUL byte. Remove it, correct `encoding`, or "
            "give CSV, TSV, gzip, Parquet, Excel or DuckDB."
        )
    if match.encoding == "cp1252" and not encoding:
        return data, ["Read as cp1252 (Western European), as it is not UTF-8; see `encoding`."]
    return data, []


def _decompressed(stream: gzip.GzipFile, path: Path) -> bytes:
    kept, most = io.BytesIO(), max(_UNMEASURED, _USUAL_RATIO * path.stat().st_size)
    while kept.tell() <= min(most, limits.MAX_BYTES):
        if not kept.write(stream.read(2**22)):
            return kept.getvalue()
    del kept
    # Seeking measures the rest without keeping it, so that a refusal takes no more memory.
    size = stream.seek(limits.MAX_BYTES + 1)
    limits.refuse_past(limits.MAX_BYTES, size, f"Bytes in {path.name}, unpacked", _SMALLER)
    stream.seek(0)
    return stream.read(size)
