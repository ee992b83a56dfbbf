"""Following a page of the manual to the letter, as its reader would.

A block with a `title` is saved as that file, and a Python block is run. In a console block each command is
run, and must print the lines below it, in order. `...` stands for anything, and a figure may be 0.1% out.

`python -m tests.support.manual FOLDER` follows the tutorial and each how-to with the `tailrun` that is on the
path, and shows all that they print.
"""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

from tests.support.endpoints import free_port
from tests.support.processes import wait_for

DOCS = Path(__file__).parents[2] / "docs"
TUTORIAL, HOW_TOS = DOCS / "tutorial.md", sorted((DOCS / "how-to").glob("*.md"))
SCHEDULE = "## 7. Run it each evening"
ANY_COMMAND = "tailrun"
WITHOUT_SERVER = "tailrun (?!daily|backfill)|tailrun .*--dry-run"
_BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
_FIGURE = re.compile(r"\d{1,3}(?:,\d{3})+")


class Reader:
    """A command that matches `in_this_process` is run here, which saves its imports."""

    def __init__(self, folder, environment, in_this_process=None, show=lambda text: None):
        self.folder, self.in_this_process, self.show = folder, in_this_process, show
        self.environment = {**environment, "COLUMNS": "100"}
        self.lines, self.missing = 0, []

    def follow(self, text):
        for port in ("8786", "8787"):
            text = text.replace(port, str(free_port()))
        with contextlib.ExitStack() as self.background:
            for language, title, body in _BLOCK.findall(text):
                if title:
                    (self.folder / title).write_text(body)
                elif language == "python":
                    with contextlib.chdir(self.folder):
                        exec(body, {})
                elif language == "console":
                    for command, *expected in map(str.splitlines, re.split(r"(?m)^\$ ", body)[1:]):
                        self._type(command, [line for line in expected if line.strip() not in ("", "...")])
        return self

    def _type(self, command, expected):
        printed = self._output(command, expected)
        self.show(f"$ {command}\n{printed}")
        self.lines += len(expected)
        if lacking := _lacking(printed, expected):
            self.missing.append(f"$ {command}\ndoes not print: {lacking[0]}\n{printed}")

    def _output(self, command, expected):
        if command.startswith("export "):
            self.environment.update([command.removeprefix("export ").split("=", 1)])
            return ""
        if command.endswith("&") or command == "tailrun serve":
            process, output = self._start(command.removesuffix("&").replace("serve", "serve --port 0"))
            if not command.endswith("&"):
                wait_for(lambda: "Ctrl-C" in output() or process.poll() is not None, "the schedule to start")
            return output()
        if self.in_this_process and re.match(self.in_this_process, command):
            exit_code, printed = self._called(shlex.split(command)[1:])
        else:
            process, output = self._start(command, "")
            exit_code, printed = process.wait(), output()
        # A command that fails must be shown to say why.
        assert exit_code == 0 or expected, f"$ {command}\n{printed}"
        return printed

    def _start(self, command, prefix="exec "):
        log = self.background.enter_context(tempfile.NamedTemporaryFile("a"))  # noqa: SIM115
        process = subprocess.Popen(
            prefix + command, shell=True, cwd=self.folder, env=self.environment, stdout=log, stderr=log
        )
        self.background.callback(process.wait)
        self.background.callback(process.send_signal, signal.SIGTERM)
        return process, Path(log.name).read_text

    def _called(self, arguments):
        from typer.testing import CliRunner

        from flows.cli import app

        with contextlib.chdir(self.folder), mock.patch.dict(os.environ, self.environment):
            result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        return result.exit_code, result.output


def _lacking(printed, expected):
    """The expected lines from the first that is not printed. Lines may be broken anywhere."""
    text, start = " ".join(printed.split()), 0
    for number, line in enumerate(expected):
        line = " ".join(line.split())
        pattern = f"({_FIGURE.pattern})".join(map(re.escape, _FIGURE.split(line))).replace(r"\.\.\.", ".*?")
        for found in re.compile(pattern).finditer(text, start):
            pairs = zip(map(_number, found.groups()), map(_number, _FIGURE.findall(line)), strict=True)
            if all(abs(ours - theirs) <= 1e-3 * theirs for ours, theirs in pairs):
                start = found.end()
                break
        else:
            return expected[number:]
    return []


def _number(text):
    return int(text.replace(",", ""))


def main(folder):
    (start := folder / "fund").mkdir(parents=True)
    steps, schedule = TUTORIAL.read_text().split(SCHEDULE)
    missing = Reader(start, os.environ, show=print).follow(steps).missing
    for name, text in {"schedule": schedule, **{page.stem: page.read_text() for page in HOW_TOS}}.items():
        missing += Reader(shutil.copytree(start, folder / name), os.environ, show=print).follow(text).missing
    sys.exit("\n".join(missing) or None)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
