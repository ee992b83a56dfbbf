"""The tutorial and the how-to pages print what they say they do."""

import shutil

import pytest

from tests.support.manual import ANY_COMMAND, HOW_TOS, SCHEDULE, TUTORIAL, WITHOUT_SERVER, Reader
from tests.support.processes import Sandbox

pytestmark = pytest.mark.slow

STEPS, LAST_STEP = TUTORIAL.read_text().split(SCHEDULE)


@pytest.fixture(scope="module")
def environment(tmp_path_factory, shared_server):
    with Sandbox(tmp_path_factory.mktemp("sandbox"), **shared_server.env) as sandbox:
        yield sandbox.env


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory, environment):
    return Reader(tmp_path_factory.mktemp("fund"), environment, ANY_COMMAND).follow(STEPS)


def assert_as_written(reader):
    assert reader.lines and not reader.missing, "\n".join(reader.missing)


def test_the_tutorial(tutorial):
    assert_as_written(tutorial)


def test_the_tutorials_schedule(tutorial, tmp_path, sandbox):
    assert_as_written(
        Reader(shutil.copytree(tutorial.folder, tmp_path / "fund"), sandbox.env).follow(LAST_STEP)
    )


@pytest.mark.parametrize("page", HOW_TOS, ids=lambda page: page.stem)
def test_a_how_to(page, tutorial, environment, tmp_path):
    printed, folder = [], shutil.copytree(tutorial.folder, tmp_path / "fund")
    assert_as_written(
        Reader(folder, environment, WITHOUT_SERVER, show=printed.append).follow(page.read_text())
    )
    assert not [text for text in printed if "Warning" in text or "poorly aligned" in text]


@pytest.mark.parametrize("line", ["a 1,010 b", "b ... a", "c"])
def test_a_page_that_says_something_else_is_caught(tmp_path, line):
    page = "```console\n$ echo a 1,000 b\n{}\n```\n".format
    assert not Reader(tmp_path, {}).follow(page("a 1,001 ...")).missing
    assert Reader(tmp_path, {}).follow(page(line)).missing
