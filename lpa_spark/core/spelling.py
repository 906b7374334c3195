"""This module names an option in a message as the message's reader would write it.

The command line reads "use --separator tab", and a Python caller reads `use separator="tab"`.

Who the reader is, is known only during a call, in the caller's context. Everywhere else options are flags.
So a message that names an option is never a constant, and a worker thread that may build one runs in a
`contextvars.copy_context()`.
"""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

_caller: ContextVar[Literal["command line", "python"] | None] = ContextVar("caller", default=None)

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


@contextmanager
def command_line_caller() -> Iterator[None]:
    """Name options by their flags while the block lasts, also in the public functions that it calls."""
    token = _caller.set("command line")
    try:
        yield
    finally:
        _caller.reset(token)


@contextmanager
def python_caller() -> Iterator[None]:
    """Name options by their keywords while the block lasts, unless the command line called it."""
    token = _caller.set(_caller.get() or "python")
    try:
        yield
    finally:
        _caller.reset(token)


def _flag(keyword: str) -> str:
    return _IRREGULAR_FLAGS.get(keyword, "--" + keyword.replace("_", "-"))


def _python_literal(value: object) -> str:
    """Return a value as Python source, with a string in double quotes unless it holds some."""
    if not isinstance(value, str):
        return str(value)
    literal = repr(str(value))
    return literal if '"' in value else f'"{literal[1:-1]}"'
