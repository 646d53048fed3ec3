"""Bytes to text, whatever program saved them. Every reader of users' files starts here."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from sealstats.errors import InputError
from sealstats.formats.account import account_of, opened

PathLike = str | os.PathLike[str]
MAX_BYTES = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Code pages around the grey seal's range, the commonest first.
_CODE_PAGES = ["cp1252", "mac_roman", "cp1257", "cp1250", "cp1251", "cp850"]


def read_bytes(path: PathLike, limit: int = MAX_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give the path of a file.") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit / 1e6:g} MB. Is this the right file?")
    opened(path)
    return data


def read_text(path: PathLike, encoding: str | None = None, limit: int = MAX_BYTES) -> str:
    """The file's text, with plain newlines and composed accents."""
    return decode(read_bytes(path, limit), str(path), encoding)


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    encoding = encoding or _detect(data, source)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{source}: unknown encoding '{encoding}'. Try utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(f"{source}: not valid {encoding} text. Save it again as UTF-8.") from None
    text = text.rstrip("\x1a\x00").replace("\ufeff", "").replace("\u200b", "")
    if "\x00" in text:
        raise InputError(f"{source}: not a text file. Save it as plain text, CSV or xlsx.")
    return unicodedata.normalize("NFC", re.sub(r"\r*\n|\r", "\n", text))


def _detect(data: bytes, source: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4:
        return "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        return _code_page(data, source, error.start)
    return "utf-8"


def _code_page(data: bytes, source: str, position: int) -> str:
    """Nothing in a file marks its code page, so the choice is reported with a word that shows it."""
    from charset_normalizer import from_bytes

    if b"\x00" in data.rstrip(b"\x00"):
        return "latin-1"  # binary: refused once decoded
    lenient = data.decode("utf-8", "replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", lenient)) > lenient.count("\ufffd"):
        line = data.count(b"\n", 0, position) + 1
        raise InputError(
            f"{source}, line {line}: is not UTF-8, though the rest of the file is. Type it again there."
        )
    mess = {
        name: round(match.chaos, 1)
        for match in from_bytes(data, cp_isolation=_CODE_PAGES, threshold=1.0)
        for name in match.could_be_from_charset
    }
    fitting = [name for name in _CODE_PAGES if name in mess] or ["latin-1"]
    encoding = min(
        fitting, key=lambda name: (_oddities(data[max(position - 1, 0) :][:100_000], name), mess.get(name))
    )
    near = data[max(position - 12, 0) : position + 12].decode(encoding, "replace")
    account_of(source).warn(
        f"is not UTF-8, and was read as {encoding}: {' '.join(near.split())!r}. If those letters are wrong, "
        "save the file as UTF-8."
    )
    return encoding


def _oddities(data: bytes, encoding: str) -> int:
    """Capitals and symbols inside words. A few names are too little text for charset-normalizer alone."""
    triples = re.findall(r"(?=([^\W\d])([^\x00-\x7f])(.?))", data.decode(encoding, "replace"))
    return sum(
        (before.islower() and middle.isupper())
        or (after.isalpha() and not middle.isalpha() and middle not in "\u2019\u2013\u00a0")
        for before, middle, after in triples
    )
