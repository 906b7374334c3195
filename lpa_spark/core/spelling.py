"""This module spells the options in a message as its reader would write them.

Messages name options by their flags, as in "use --separator tab". A Python caller reads `separator="tab"`
instead, in errors, in the log and in a run's warnings.
"""

import dataclasses
import logging
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from lpa_spark.core.progress import log
from lpa_spark.errors import LpaSparkError

_caller: ContextVar[str | None] = ContextVar("caller", default=None)

_FLAG = re.compile(r"(?<![\w'\"-])--?[A-Za-z][a-z]*(?:-[a-z]+)*(?![\w-])")
_NEXT_WORD = re.compile(r""" ((?:'[^']*'|"[^"]*")+|\S+?)(?=[.,;:)]*(?:\s|$))""")
_END_OF_ADVICE = re.compile(r"[.,;:)]|$| (?:--|(?:if|to|for|or|and)\b)", re.MULTILINE)
_NUMBER = re.compile(r"-?\d+(\.\d+)?|[A-Z]")
_ARGUMENTS = {"--overwrite": "overwrite=True", "--graph": "graph"}
"""These flags belong to no group of options, but the functions have an argument for them."""

_IRREGULAR_FLAGS = {"v": "-v", "k": "-k", "n": "-N", "split": "--no-split"}
_IRREGULAR_NEGATIVE_FLAGS = {"weighted": "--unweighted", "two_mode": "--one-mode"}
"""These flags do not follow from their keywords. A test keeps both tables equal to the options' own flags."""


def option_name(keyword: str) -> str:
    """Return an option's name for a message: --max-rounds, or `max_rounds` for a Python caller."""
    return f"`{keyword}`" if called_from_python() else _flag(keyword)


def option_value(keyword: str, value: object) -> str:
    """Return an option with a value, as its reader would type it: --separator tab, or separator="tab"."""
    if called_from_python():
        return f"{keyword}={_python_literal(value)}"
    if value is True:
        return _flag(keyword)
    if value is False:
        return _IRREGULAR_NEGATIVE_FLAGS.get(keyword, "--no-" + keyword.replace("_", "-"))
    return f"{_flag(keyword)} {shlex.quote(str(value))}"


def called_from_python() -> bool:
    """Return whether this thread works for a public function that the command line did not call."""
    return _caller.get() == "python"


def _flag(keyword: str) -> str:
    return _IRREGULAR_FLAGS.get(keyword, "--" + keyword.replace("_", "-"))


def _python_literal(value: object) -> str:
    """Return a value as Python source, with a string in double quotes unless it holds some."""
    if not isinstance(value, str):
        return str(value)
    literal = repr(str(value))
    return literal if '"' in value else f'"{literal[1:-1]}"'


class _Keyword(NamedTuple):
    name: str
    spec: Any
    turns_off: bool


@contextmanager
def command_line_caller() -> Iterator[None]:
    """Keep flags as they are while the block lasts, also in the public functions that it calls."""
    token = _caller.set("command line")
    try:
        yield
    finally:
        _caller.reset(token)


@contextmanager
def python_caller() -> Iterator[None]:
    """Spell flags as keywords in what the block logs and raises, unless the command line called it."""
    if _caller.get() is not None:
        yield
        return
    token = _caller.set("python")
    try:
        yield
    except LpaSparkError as error:
        error.args = (as_keywords(str(error)),)
        raise
    finally:
        _caller.reset(token)


def spell_for_caller(message: str) -> str:
    """Return the message with keywords for a Python caller, and otherwise as it is."""
    return as_keywords(message) if _caller.get() == "python" else message


def as_keywords(message: str) -> str:
    """Rewrite each of our flags, with its value if one follows, as a keyword. Spark's own flags stay."""
    from lpa_spark.core.options import Options

    keywords = dict(_keywords_by_flag(Options))
    parts, position = [], 0
    while match := _FLAG.search(message, position):
        before, flag, position = message[position : match.start()], match[0], match.end()
        keyword = keywords.get(flag)
        if keyword is None:
            parts += [before, _ARGUMENTS.get(flag, flag)]
        elif before.endswith(f"{keyword.name} (") and message.startswith(")", position):
            parts.append(before.removesuffix(" ("))  # The message named both the keyword and its flag.
            position += 1
        elif keyword.spec.kind is bool:
            parts += [before, f"{keyword.name}={not keyword.turns_off}"]
        elif (word := _NEXT_WORD.match(message, position)) and _is_value(word, keyword.spec):
            parts += [before, f"{keyword.name}={_as_literal(word[1], keyword.spec)}"]
            position = word.end()
        else:
            parts += [before, f"`{keyword.name}`"]
    return "".join([*parts, message[position:]])


def _keywords_by_flag(base: Any) -> Iterator[tuple[str, _Keyword]]:
    """Yield each flag of each group of options that derives from `base`."""
    from lpa_spark.core.options import main_flag

    for group in base.__subclasses__():
        yield from _keywords_by_flag(group)
        for field in dataclasses.fields(group):
            spec = field.metadata["spec"]
            for flag in filter(None, [main_flag(field), *spec.flags, spec.negative_flag]):
                yield flag, _Keyword(field.name, spec, turns_off=flag == spec.negative_flag)


def _is_value(word: re.Match[str], spec: Any) -> bool:
    """Tell a flag's value, as in "--sheet Edges", from the sentence going on, as in "--sheet takes"."""
    if spec.choices:
        return word[1] in spec.choices
    if spec.kind in (int, float):
        return bool(_NUMBER.fullmatch(word[1]))
    is_plain_word = word[1].isalpha() and word[1].islower()
    ends_advice = _END_OF_ADVICE.match(word.string, word.end())
    return not word[1].startswith("--") and (not is_plain_word or (spec.kind is str and bool(ends_advice)))


def _as_literal(value: str, spec: Any) -> str:
    is_number = spec.kind is not str and _NUMBER.fullmatch(value)
    return value if is_number or value[0] in "'\"" else f'"{value}"'


def _spell_record(record: logging.LogRecord) -> bool:
    if "--" in str(record.msg):
        record.msg, record.args = spell_for_caller(record.getMessage()), None
    return True


log.addFilter(_spell_record)
