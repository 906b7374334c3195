"""Each option is defined once, and its flag and its checks derive from that definition.

A group of options is a frozen dataclass that extends `Options`, with fields made by `option`. The field
`max_rounds` is the keyword `max_rounds=` and the flag `--max-rounds`.
"""

import dataclasses
import difflib
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from lpa_spark.core.spelling import called_from_python
from lpa_spark.errors import InputError


@dataclasses.dataclass(frozen=True)
class Spec:
    """This describes an option beyond its name and default. `option` explains the fields."""

    help: str
    kind: Callable[[Any], Any] | None
    choices: Sequence[str]
    flags: Sequence[str]
    negative_flag: str | None
    metavar: str | None
    many: bool
    minimum: float | None
    maximum: float | None

    def help_in_python(self, default: object) -> str:
        """Return the help for a keyword. If a switch is on by default, its help says what False does."""
        choices = f" ({', '.join(self.choices)})" if self.choices else ""
        return ("if False, " if default is True else "") + self.help + choices


def option(
    default: Any,
    help: str,
    *,
    kind: Callable[[Any], Any] | None = str,
    choices: Sequence[str] = (),
    flags: Sequence[str] = (),
    negative_flag: str | None = None,
    metavar: str | None = None,
    many: bool = False,
    minimum: float | None = None,
    maximum: float | None = None,
) -> Any:
    """Declare an option.

    `kind` is bool, int, float or str, or None for a value that is a path on the command line and may be
    any object in Python. `flags` replaces the flag derived from the name. A bool may have a `negative_flag`
    that sets it to False. With `many`, the value is a tuple, and the flag takes a comma-separated list.
    """
    spec = Spec(
        help=help,
        kind=kind,
        choices=choices,
        flags=flags,
        negative_flag=negative_flag,
        metavar=metavar,
        many=many,
        minimum=minimum,
        maximum=maximum,
    )
    return dataclasses.field(default=default, metadata={"spec": spec})


def main_flag(field: dataclasses.Field[Any]) -> str:
    """Return the flag by which help and errors name an option."""
    spec: Spec = field.metadata["spec"]
    return spec.flags[0] if spec.flags else "--" + field.name.replace("_", "-")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options converts and checks its values when it is made."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, _checked(field, value))
        self.check()

    def check(self) -> None:
        """Raise InputError if the options contradict each other."""

    @classmethod
    def pick(cls, values: Mapping[str, Any]) -> Self:
        """Make the group from those of `values` that belong to it."""
        return cls(**{f.name: values[f.name] for f in dataclasses.fields(cls) if f.name in values})

    def as_json(self) -> dict[str, Any]:
        """Return the options as plain values. A table that was passed in is recorded by its type."""
        return {f.name: _plain(getattr(self, f.name)) for f in dataclasses.fields(self)}


def refuse_unknown(name: str, values: Mapping[str, Any], *groups: type[Options]) -> None:
    """Raise InputError if `values` has a key that is no option of the command or function `name`."""
    known = [field.name for group in groups for field in dataclasses.fields(group)]
    for key in values.keys() - set(known):
        advice = "".join(f"; did you mean {close!r}?" for close in difflib.get_close_matches(key, known, 1))
        raise InputError(f"{name} has no option {key!r}{advice}")


def _plain(value: object) -> object:
    """Return a value that JSON can hold."""
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return f"<{type(value).__name__}>"


def _checked(field: dataclasses.Field[Any], value: Any) -> Any:
    """Return an option's value in its declared type, or raise InputError."""
    spec: Spec = field.metadata["spec"]
    flag = main_flag(field)
    # On the command line, the value may also have come from a job file, which uses the keyword.
    shows_flag = not called_from_python() and flag.lstrip("-") != field.name
    name = f"{field.name} ({flag})" if shows_flag else field.name
    if not spec.many:
        return _checked_item(name, spec, value)
    if isinstance(value, str):
        value = value.split(",")
    items = value if isinstance(value, list | tuple | range | np.ndarray) else [value]
    return tuple(_checked_item(name, spec, item) for item in items)


def _checked_item(name: str, spec: Spec, value: Any) -> Any:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if spec.kind is None:
        return value
    if spec.kind is bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return bool(value)
    if spec.kind in (int, float):
        return _checked_number(name, spec, value)
    if value is None or (spec.choices and value not in spec.choices):
        wanted = "one of " + ", ".join(spec.choices) if spec.choices else "given"
        raise InputError(f"{name} must be {wanted}, not {value!r}")
    return spec.kind(value)


def _checked_number(name: str, spec: Spec, value: Any) -> int | float:
    whole = spec.kind is int
    try:
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise ValueError
        number = int(value) if whole else float(value)  # type: ignore[arg-type]
        if (not whole and not np.isfinite(number)) or (not isinstance(value, str) and number != value):
            raise ValueError
    except (ValueError, OverflowError):
        wanted = "a whole number" if whole else "a finite number"
        raise InputError(f"{name} must be {wanted}, not {value!r}") from None
    if spec.minimum is not None and number < spec.minimum:
        raise InputError(f"{name} must be at least {spec.minimum}, not {value}")
    if spec.maximum is not None and number > spec.maximum:
        raise InputError(f"{name} must be at most {spec.maximum}, not {value}")
    return number
