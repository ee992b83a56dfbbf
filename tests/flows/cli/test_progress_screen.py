import time

from flows.cli.screens.progress import progress_shown
from tasks.progress import Progress, tracked


def test_quick_work_is_silent(capsys):
    with progress_shown("Working"):
        assert list(tracked("abc", "reading", "files")) == list("abc")
    assert capsys.readouterr().err == ""


def test_slow_work_tells_the_time_that_is_left(capsys):
    with progress_shown("Working"):
        progress = Progress("reading", 1000, "files")
        progress.began = time.monotonic() - 60
        progress.advance(250)
        progress.advance(1)
    assert capsys.readouterr().err == "Working: reading 250 of 1,000 files (25%), about 3 min left\n"
