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
