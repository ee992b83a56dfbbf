"""Reading the configuration file, and saying what is wrong with it."""

import codecs
import tomllib
from pathlib import Path

from pydantic import ValidationError

from tasks.errors import ConfigError
from tasks.settings.config import Config


def load_config(path: Path | str) -> Config:
    path = Path(path).absolute()
    try:
        config = Config.model_validate(tomllib.loads(_text_of(path)))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and write paths with forward slashes."
        ) from None
    except ValidationError as error:
        raise ConfigError(f"{path} needs mending:\n{_describe(error)}") from None
    config._path = path
    return config


def _text_of(path: Path) -> str:
    try:
        content = path.read_bytes()
        is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except FileNotFoundError:
        raise ConfigError(
            f"There is no configuration at {path}. Name one with --config, or start with `tailrun init`."
        ) from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ConfigError(f"{path}, line {line}: this is not UTF-8. Save the file as UTF-8.") from None
    except OSError as error:
        raise ConfigError(f"{path} cannot be read: {error.strerror}.") from None


def _describe(error: ValidationError) -> str:
    """What is wrong, a line for each key. Values are never repeated, since they may be secrets."""
    causes: dict[str, list[str]] = {}
    for problem in error.errors():
        # Pydantic adds the branch of a union to the location.
        parts = [
            str(part) for part in problem["loc"] if not str(part).startswith(("literal[", "constrained-"))
        ]
        cause = "unknown key" if problem["type"] == "extra_forbidden" else problem["msg"]
        causes.setdefault(".".join(parts) or "top level", []).append(cause.removeprefix("Value error, "))
    return "\n".join(f"  {key}: {'; or '.join(found)}" for key, found in causes.items())
