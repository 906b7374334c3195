"""The errors that a user can act on, each with the exit code that tells a scheduler what to do."""

EXIT_RETRY = 1
EXIT_INTERRUPTED = 130


class LpaSparkError(Exception):
    """A failure with a message that names its cause. Unless a subclass says otherwise, a retry may work."""

    exit_code = EXIT_RETRY


class InputError(LpaSparkError, ValueError):
    """The graph, an option or the output path is wrong. A retry would fail in the same way."""

    exit_code = 2


class SetupError(LpaSparkError):
    """Java, the GraphFrames jar or a package is missing. The machine must be mended before a retry."""

    exit_code = 3
