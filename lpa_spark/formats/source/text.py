"""This module reads a part as text: its encoding, its lines and a sample of them."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpa_spark.core.spelling import option_name
from lpa_spark.errors import InputError
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.parts import HEAD_BYTES, Part

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_ACCENT_RUN = re.compile(rb"[\x80-\xff]+")
_STRAY_SYMBOL = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x82-\x89\xa2-\xa9\xaf\xb1\xb3\xb9\xbc-\xbe][a-z]")
_IGNORABLE_LINE = re.compile(rb"\n[ \t]*(?=[\n#%])")
_SAMPLE_ROWS = 50
_SAMPLE_BYTES = 4 << 20


class TextBlock(NamedTuple):
    """A block holds whole lines in UTF-8, with their ends as they were."""

    first_line: int
    data: bytes

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(io.StringIO(self.data.decode(), newline=""), self.first_line)


class Sample(NamedTuple):
    """A sample holds a file's first lines, and says whether they are all of it."""

    lines: list[str]
    """With their ends."""
    complete: bool


@dataclass
class TextFile:
    """A text file is a part that is read as UTF-8, whatever its own encoding."""

    part: Part
    given_encoding: str | None = None
    guessed_code_page: bool = False

    @property
    def name(self) -> str:
        return self.part.name

    def at(self, line: int) -> str:
        """Name a line of this file for a message."""
        return f"{self.name}, line {line}"

    @cached_property
    def encoding(self) -> str | None:
        """Return the declared encoding, or None, which means UTF-8 or failing that Windows-1252."""
        head = self.part.start
        marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
        if marked or self.given_encoding:
            return marked or codecs.lookup(self.given_encoding or "").name.removesuffix("-sig")
        if declared := re.match(rb"""<\?xml[^>]*encoding=["'](?i:(iso-8859-\d|windows-125\d))["']""", head):
            return declared[1].decode().replace("8859-0", "8859-1").replace("1259", "1252")
        even, odd = head[0:512:2], head[1:512:2]
        for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
            if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
                return name
        return None

    @property
    def is_utf8(self) -> bool:
        """Return whether the file is UTF-8, as far as it has been read."""
        return self.encoding in (None, "utf-8") and not self.guessed_code_page

    @property
    def notes(self) -> list[str]:
        """Return a note for the log if the file is not UTF-8."""
        if self.guessed_code_page:
            return [
                f"not UTF-8, so read as Windows-1252: if names look wrong, pass {option_name('encoding')}"
            ]
        return [] if self.is_utf8 else [f"encoded in {str(self.encoding).upper()}"]

    @cached_property
    def sample(self) -> Sample:
        """Return the first lines, enough to reach past long comments."""
        lines: list[str] = []
        size = rows = 0
        for block in self.blocks():
            if size >= _SAMPLE_BYTES or (rows >= _SAMPLE_ROWS and size >= HEAD_BYTES // 4):
                return Sample(lines, complete=False)
            new = [line for _, line in block.lines()]
            rows += sum(line.lstrip()[:1] not in "#%" for line in new)
            size += len(block.data)
            lines += new
        return Sample(lines, complete=True)

    def lines(self, growth: int = 0) -> Iterator[tuple[int, str]]:
        """Yield every line with its number, without its end."""
        for block in self.blocks(growth):
            for number, line in block.lines():
                yield number, line.rstrip("\r\n")

    def whole(self, growth: int) -> str:
        """Return the whole text. For `growth`, see `Part.chunks`."""
        return "".join(chunk.decode() for chunk in self.utf8_chunks(growth))

    def utf8_chunks(self, growth: int) -> Iterator[bytes]:
        """Yield the text of a format that may stand on one line, with no limit on a line's length."""
        return (block.data for block in self.blocks(growth, line_limit=None))

    def count_rows(self) -> int:
        """Count the lines that are neither blank nor comments."""
        rows = 0
        for block in self.blocks():
            data = b"\n" + block.data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip() + b"\n"
            rows += data.count(b"\n") - 1 - len(_IGNORABLE_LINE.findall(data))
        return rows

    def blocks(self, growth: int = 0, line_limit: int | None = limits.LINE_BYTES) -> Iterator[TextBlock]:
        """Yield the text in blocks of about a megabyte. For `growth`, see `Part.chunks`."""
        chunks = self.part.chunks(growth)
        if self.encoding not in (None, "utf-8"):
            chunks = self._transcoded(chunks)
        surely_utf8 = self.encoding is not None
        for block in self._split_at_line_ends(chunks, line_limit):
            data = block.data
            if not data.isascii():
                data = self._as_utf8(block, surely_utf8)
                surely_utf8 = not self.guessed_code_page
                # Files that were concatenated keep their byte order marks.
                data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
            yield TextBlock(block.first_line, data)

    def _transcoded(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """Convert chunks from the declared encoding to UTF-8."""
        decoder = codecs.getincrementaldecoder(str(self.encoding))()
        line = 1
        try:
            for chunk in chunks:
                data = decoder.decode(chunk).encode()
                line += count_line_ends(data)
                yield data
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object[: error.start].count(b"\n")
            raise self._wrong_encoding(line, str(self.encoding).upper()) from None

    def _split_at_line_ends(self, chunks: Iterator[bytes], line_limit: int | None) -> Iterator[TextBlock]:
        line = 1
        rest = bytearray()
        for chunk in chunks:
            if b"\0" in chunk:
                raise self._binary(line + count_line_ends(chunk[: chunk.index(0)]))
            # A CR at the very end may be half of a CRLF.
            end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r", 0, -1)) + 1
            if end:
                data, rest = b"".join((rest, memoryview(chunk)[:end])), bytearray()
                yield TextBlock(line, data)
                line += count_line_ends(data)
            rest += chunk[end:]
            if line_limit and len(rest) > line_limit:
                raise InputError(f"{self.at(line)} is longer than the limit of {line_limit >> 20} MB")
        # DOS ended a file with Ctrl-Z.
        if rest := rest.removesuffix(b"\x1a"):
            yield TextBlock(line, bytes(rest))

    def _as_utf8(self, block: TextBlock, surely_utf8: bool) -> bytes:
        """Return a block in UTF-8, converted from Windows-1252 if it is plainly that."""
        data = block.data
        try:
            data.decode()
        except UnicodeDecodeError as error:
            line = block.first_line + count_line_ends(data[: error.start])
            if _CONTROL.search(data):
                raise self._binary(line) from None
            if surely_utf8 or not data.decode(errors="ignore").isascii() or not _is_western(data):
                raise self._wrong_encoding(line, "UTF-8") from None
            self.guessed_code_page = True
            return data.decode("cp1252").encode()
        if self.guessed_code_page:
            raise InputError(f"{self.name} mixes UTF-8 with another encoding: save it again in one")
        return data

    def _wrong_encoding(self, line: int, tried: str) -> InputError:
        return InputError(
            f"{self.at(line)} is not valid {tried}. Name the file's encoding with {option_name('encoding')}, "
            "such as cp1252, cp1250, cp1251, gbk or shift_jis."
        )

    def _binary(self, line: int) -> InputError:
        return InputError(
            f"{self.at(line)} holds binary data, so this is neither text nor Parquet, ORC or xlsx. If it is "
            f"text, name its encoding with {option_name('encoding')}."
        )


def _is_western(data: bytes) -> bool:
    """Rule out other code pages, which as Windows-1252 give words of accents, or symbols inside words."""
    runs = [len(run) for run in _ACCENT_RUN.findall(data)]
    return not _STRAY_SYMBOL.search(data) and 2 * sum(run for run in runs if run > 3) <= sum(runs)


def count_line_ends(data: bytes) -> int:
    """Count the line ends, each of which is LF, CR or CRLF. NumPy counts far sooner than `bytes.count`."""
    codes = np.frombuffer(data, np.uint8)
    is_end = codes == ord("\n")
    if b"\r" in data:
        is_return = codes == ord("\r")
        is_end[1:] &= ~is_return[:-1]
        is_end |= is_return
    return int(np.count_nonzero(is_end))
