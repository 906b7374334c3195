"""This module removes what surrounds a table that was copied from a chat, a wiki or a spreadsheet."""

import io
import re

from lpa_spark.core.progress import log
from lpa_spark.formats.source.parts import Part
from lpa_spark.formats.source.text import TextFile

_FENCE = re.compile(r"\s*(?:`{3,}|~{3,})[ \w-]*\s*")
_TABLE_RULE = re.compile(r"\s*\|?(?:\s*:?-{2,}:?\s*[|+])*\s*:?-{3,}:?\s*\|?\s*")
_ROW_COUNT = re.compile(r"\s*(?:\(\d+ rows?\)|\[\d+ rows x \d+ columns\]|Name: .*dtype: \w+)\s*")
_TOTAL = re.compile(r"(?i)(?:grand )?(?:totals?|sum|summe|gesamt)")
_NUMBER = re.compile(r"-?[\d.]+%?")
_FIELD = re.compile(r'(?i)grand total|[^\s,;|:"*]+')


def tidy_text(file: TextFile, growth: int) -> TextFile:
    """Return the file without code fences, the rules of a Markdown table, and a last row that sums up.

    Such lines are left blank, so that the others keep their numbers.
    """
    lines = [line.decode() for block in file.blocks(growth) for line in block.data.splitlines(keepends=True)]
    kept = _without_markdown(lines)
    filled = [i for i, line in enumerate(kept) if line.strip(" \t\r\n,;")]
    if len(filled) > 2 and _is_summary(
        kept[filled[-1]], [kept[i] for i in filled[:-1]], file.at(filled[-1] + 1)
    ):
        kept[filled[-1]] = "\n"
    if kept == lines:
        return file
    data = "".join(kept).encode()
    return TextFile(Part(file.name, len(data), lambda: io.BytesIO(data), archived=True), "utf-8")


def _without_markdown(lines: list[str]) -> list[str]:
    """Blank the code fences and any prose outside them, and strip a Markdown table down to its cells."""
    fences = [i for i, line in enumerate(lines) if line.lstrip()[:1] in "`~" and _FENCE.fullmatch(line)]
    first, last = (fences[0], fences[-1]) if len(fences) == 2 else (-1, len(lines))
    kept = [line if first < i < last and i not in fences else "\n" for i, line in enumerate(lines)]
    rule = next((i for i, line in enumerate(kept[: first + 25]) if i and _TABLE_RULE.fullmatch(line)), None)
    if rule is None:
        return kept
    kept[rule] = "\n"
    if "|" not in kept[rule - 1]:
        return kept
    return ["\t".join(map(str.strip, line.strip().strip("|").split("|"))) + "\n" for line in kept]


def _is_summary(line: str, others: list[str], where: str) -> bool:
    """Tell whether a last row counts or sums the others. Warn if so, and also if it may be data after all."""
    if _ROW_COUNT.fullmatch(line):
        return True
    word, *values = _FIELD.findall(line) or [""]
    if not _TOTAL.fullmatch(word):
        return False
    # The first of the other rows may be a header.
    rows = [_FIELD.findall(other) or [""] for other in others[1:] if not other.startswith("#")]
    among_numbers = all(_NUMBER.fullmatch(row[0]) for row in rows)
    if not among_numbers and not all(map(_NUMBER.fullmatch, values)):
        return False
    # A vertex may be called Total too. Unlike a row of totals, it shares its community with other rows.
    seen = {value for row in rows for value in row[1:]}
    if among_numbers or (values and not seen.issuperset(values)):
        log.warning(f"{where}: {line.strip()[:60]!r} is taken for a total, and left out")
        return True
    log.warning(f"{where}: {line.strip()[:60]!r} is read as a vertex. If it is a total, remove it.")
    return False
