"""The page on the public names of `riskmodels`."""

import inspect
import re
from importlib import import_module

from docs.pages.markdown import page

PACKAGES = (
    "riskmodels",
    *(f"riskmodels.{name}" for name in ("backtests", "comparison", "intervals", "caviar")),
)


def python_page():
    lines, seen = [], []
    for package in map(import_module, PACKAGES):
        lines += ["", f"## {package.__name__}"]
        for name in package.__all__:
            if callable(thing := getattr(package, name)) and thing not in seen:
                seen.append(thing)
                lines += _described(name, thing)
                for method, member in vars(thing).items() if name in ("Model", "Fit") else ():
                    if inspect.isfunction(member) and method[0] != "_":
                        lines += _described(f"{name}.{method}", member)
    introduction = (
        "Every public name of `riskmodels`. [In a notebook](../notebook.md) is the place to start. The "
        "examples\n"
        "take `import riskmodels`, and `returns` for the S&P 500's last 1,250 daily returns up to 2018."
    )
    return page("Python", introduction, "the docstrings in riskmodels", lines)


def _described(name, thing):
    lines = ["", f"### {name}"]
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        given = [own for own in inspect.signature(thing).parameters.values() if own.name != "self"]
        plain = inspect.Signature([own.replace(annotation=own.empty) for own in given])
        lines += ["", f"`{name}{plain}`"]
    for paragraph in inspect.getdoc(thing).split("\n\n"):
        is_list = re.match(r"[a-z]\w*(, \w+)*: ", paragraph)
        if paragraph.startswith(">>>"):
            lines += ["", "```pycon", paragraph, "```"]
        else:
            lines += ["", _as_list(paragraph) if is_list else paragraph]
    return lines


def _as_list(parameters):
    listed = re.sub(r"(?m)^([a-z]\w*(?:, \w+)*): ", r"- `\1`: ", parameters)
    return re.sub(r"(?m)^(?=The result)", "\n", listed)
