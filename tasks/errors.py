"""Expected failures. Each message names the cause and the remedy, and each kind has an exit code."""


class TailrunError(Exception):
    """The run could not be done."""

    exit_code = 1


class ConfigError(TailrunError):
    """Bad usage or configuration."""

    exit_code = 2


class DataError(TailrunError):
    """An input was rejected."""

    exit_code = 3


def cause_of(error: Exception) -> str:
    """An error in words. One that we did not expect is named by its type too."""
    return str(error) if isinstance(error, TailrunError) else f"{type(error).__name__}: {error}"
