"""Reading a file's bytes, and decoding them to UTF-8."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from rome.common import limits
from rome.common.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 2**24
_UNMEASURED = 2**28  # bytes: a gzip file that unpacks to fewer is kept without measuring it first
_SMALLER = "Aggregate the data first, or give it as Parquet."
# Western text has accents among plain letters. Whole words of high bytes are another script,
# and a symbol inside a word, or beside another high byte, is a letter of another code page.
_SYMBOL = rb"[\xa2\xa4-\xa6\xa8\xac\xaf\xb1\xb3\xb6\xb8\xb9\xbc-\xbe\xd7\xf7]"
_NOT_WESTERN = re.compile(
    rb"[\x80-\x84\x86-\x95\x98-\x9f\xa1-\xff]{4}|[\x81\x83\x8d\x8f\x90\x9d]"
    rb"|[A-Za-z][\x82-\x89\xa1-\xa9\xb1\xb3\xb6\xb9\xbc-\xbf][a-z]"
    rb"|%b[\xa1-\xff]|[\xb0-\xff]%b" % (_SYMBOL, _SYMBOL)
)
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")


def read_bytes(path: Path) -> bytes:
    """Return a file's content, decompressed if it is gzip."""
    limits.refuse_past(limits.MAX_BYTES, path.stat().st_size, f"Bytes in {path.name}", _SMALLER)
    with path.open("rb") as file:
        if file.peek(2)[:2] != b"\x1f\x8b":
            return file.read()
    try:
        with gzip.open(path) as stream:
            data = stream.read(_UNMEASURED)
            if len(data) < _UNMEASURED:
                return data
            # A large file is measured first without being kept, so that a refusal takes no memory.
            size, data = len(data), b""
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                limits.refuse_past(
                    limits.MAX_BYTES, size, f"Bytes in {path.name}, unpacked", _SMALLER
                )
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path.name} is a damaged gzip file ({error}). Copy it again.") from error


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """Return the text as UTF-8 without a byte-order mark, and a note if its encoding is assumed."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    head = data[:2000]
    # In UTF-16 without a byte-order mark, every other byte of Latin text is zero.
    if not marked and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.startswith(codecs.BOM_UTF8):
        data, marked = data[3:], "utf-8"
    notes = []
    chosen = marked or encoding
    if chosen is None and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            if not_western := _NOT_WESTERN.search(data) or _UTF8_LETTER.search(data):
                at = error.start if not_western.re is _UTF8_LETTER else not_western.start()
                raise InputError(
                    f"{name}, line {_line(data, at)}: the text is neither UTF-8 nor Western "
                    'European. Save it as UTF-8, or name its encoding, as in encoding = "cp1251" '
                    '(Cyrillic), "cp932" (Japanese), "gbk" (Chinese) or "cp949" (Korean).'
                ) from error
            chosen = "cp1252"
            notes.append("Read as cp1252 (Western European), as it is not UTF-8; see `encoding`.")
    if chosen:
        try:
            data = data.decode(chosen).encode()
        except LookupError as error:
            raise InputError(f"Unknown encoding {chosen!r}. Use a name such as cp1252.") from error
        except UnicodeError as error:
            raise InputError(
                f"{name} is not {chosen} text ({error}). Correct `encoding`."
            ) from error
    if b"\0" in data:
        raise InputError(
            f"{name} is not text: line {_line(data, data.index(0))} holds a NUL byte. Remove it, "
            "or give CSV, TSV, gzip, Parquet, Excel or DuckDB."
        )
    return data, notes


def _line(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1
