"""Reads a job's options from a TOML file."""

import os
import tomllib
from typing import Any

from lpa_spark.errors import InputError


def read_job_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's options, by their Python names. `max-rounds` and `max_rounds` are the same key.

    The values are checked by the groups of options that take them, as those of flags are.
    """
    try:
        with open(path, encoding="utf-8-sig") as file:
            content = tomllib.loads(file.read())
    except OSError as error:
        raise InputError(f"cannot read the job file {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"the job file {path} is not valid TOML: {error}") from None
    options: dict[str, Any] = {}
    for key, value in content.items():
        name = key.replace("-", "_")
        if isinstance(value, dict):
            raise InputError(f"the job file {path} has a table [{key}], but options stand at its top level")
        if name in options:
            raise InputError(f"the job file {path} sets {key} twice")
        if name in ("input", "output") and not isinstance(value, str):
            raise InputError(f"{key} in the job file {path} must be a path in quotes, not {value}")
        options[name] = value
    return options
