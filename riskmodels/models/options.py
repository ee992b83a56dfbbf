"""Reading a model's options, which are plain values from Python or TOML."""

import difflib
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

from riskmodels.errors import OptionError
from riskmodels.models.request_checks import is_count


def nearest(word: object, valid: Collection[str]) -> str:
    """The end of an error message: the closest valid word, and the rest."""
    closest = difflib.get_close_matches(str(word).lower(), list(valid), n=1, cutoff=0.0)
    return f"The nearest is {closest[0]!r}. Choose from: {', '.join(valid)}." if closest else "It has none."


class ModelOptions:
    """The options that were given for one model.

    It hands out checked values, and remembers what was asked for: whatever is left does not apply.
    """

    def __init__(self, model: str, values: Mapping[str, object]) -> None:
        self._model = model
        self._values = dict(values)
        self._asked_for: dict[str, None] = {}  # a set that keeps its order

    def get(self, name: str, default: Any = None) -> Any:
        """The value as given, unchecked."""
        self._asked_for[name] = None
        value = self._values.get(name)
        return default if value is None else value

    def reject(self, name: str, expected: str) -> OptionError:
        """The error to raise for a value that is not as expected."""
        return OptionError(
            f"Model {self._model!r}: {name} must be {expected}, not {self._values.get(name)!r}."
        )

    def choice(self, name: str, default: str, valid: Collection[str]) -> str:
        """One of the valid words."""
        value = self.get(name, default)
        if not (isinstance(value, str) and value in valid):
            raise OptionError(f"Model {self._model!r}: {name} cannot be {value!r}. {nearest(value, valid)}")
        return value

    def flag(self, name: str) -> bool:
        """True or false, and false if it is not given."""
        value = self.get(name, False)
        if not isinstance(value, bool):
            raise self.reject(name, "true or false")
        return value

    def count(self, name: str, default: int, least: int) -> int:
        """A whole number. The default need not reach `least`, so 0 can stand for "not given"."""
        value = self.get(name)
        if value is None:
            return default
        if not is_count(value, least):
            raise self.reject(name, f"a whole number, at least {least}")
        return int(value)

    def number(self, name: str, default: float, valid: Callable[[float], bool], expected: str) -> float:
        """A number that is `valid`. `expected` says in words which are."""
        value = self.get(name)
        if value is None:
            return default
        if isinstance(value, bool) or not isinstance(value, Real) or not valid(float(value)):
            raise self.reject(name, expected)
        return float(value)

    def finish(self) -> None:
        """Raise `OptionError` for an option that no part asked for."""
        for name in self._values:
            if name not in self._asked_for:
                raise OptionError(
                    f"Model {self._model!r} has no option {name!r} with these parts. "
                    + nearest(name, self._asked_for)
                )
