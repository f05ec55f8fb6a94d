"""Reading text files as people save them."""

import codecs
import stat
from pathlib import Path

from episweep.base.archives import LARGEST_FILE
from episweep.base.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WINDOWS = dict(zip(range(128, 160), bytes(range(128, 160)).decode("cp1252", "replace"), strict=True))
# Latin-1 with the letters that Windows adds, so that different bytes always stay different.
_LEGACY = {byte: letter for byte, letter in _WINDOWS.items() if letter != "\ufffd"}


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if status.st_size > LARGEST_FILE or stat.S_ISCHR(status.st_mode):
            raise InputError(f"{path}: a file may have at most {LARGEST_FILE / 2**30:.0f} GiB.")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def decode(content: bytes, name: object, encoding: str | None = None, remarks: list[str] | None = None) -> str:
    """Return the text with newlines for its line ends. What is not Unicode is taken as Western European."""
    marked = next((found for mark, found in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{name}: the encoding {encoding!r} is not known.") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        # Other letters that are good UTF-8 show that it is damaged, or in a code page that looks like it.
        if encoding or not content.decode(errors="ignore").isascii():
            problem = f"the text is not {(encoding or 'utf-8').removesuffix('-sig').upper()}"
            raise InputError(f"{name}, line {line}: {problem}. Save it as UTF-8, or name its encoding.") from None
        text = content.decode("latin-1").translate(_LEGACY)
        if remarks is not None:
            remarks.append(f"text read as Windows-1252, since line {line} is not UTF-8 (encoding names another)")
    if "\0" in text:
        raise InputError(f"{name}: this is not text, nor a format that episweep reads.")
    return (
        (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).lstrip("\ufeff").removesuffix("\x1a")
    )


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
