import pytest

from flows.executors.local import BOOK_DAYS_A_PROCESS, local_workers
from tasks.forecast.worker import forecast_book

pytestmark = pytest.mark.slow


def test_an_error_in_a_process_reaches_the_run_with_its_traceback():
    with local_workers(2, 2 * BOOK_DAYS_A_PROCESS) as workers, pytest.raises(AttributeError) as caught:
        workers.call(forecast_book, "no job")
    assert "in forecast_book" in caught.value.__notes__[0]
