"""What surrounds a run's steps: the lock on the output folder, and the record of a failure."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import date

from tasks.alerts.deliver import deliver
from tasks.alerts.events import announce
from tasks.alerts.killed_runs import marked_as_running, record_killed_runs
from tasks.alerts.kinds import run_failed
from tasks.alerts.outbox import store_alerts
from tasks.errors import ConfigError, DataError, TailrunError, cause_of
from tasks.ingest.cache import make_room
from tasks.runs import Run, RunRequest
from tasks.settings.config import Config
from tasks.settings.models import configured_models
from tasks.store import Transaction, writing
from tasks.store.transaction import is_write_fault


class NotReady(TailrunError):
    """The day's files have not all come."""


@contextmanager
def opened(config: Config, request: RunRequest) -> Iterator[tuple[Run, Transaction]]:
    """A new run that holds the output folder. A bad configuration is refused before the folder is touched."""
    config.business_calendar.check()
    configured_models(config)
    run = Run(request)
    make_room(config)
    with writing(config.output_folder) as transaction:
        run.notes += record_killed_runs(config, transaction)
        with marked_as_running(transaction.folder, run) if request.is_daily else nullcontext():
            yield run, transaction


@contextmanager
def failure_on_record(config: Config, run: Run, transaction: Transaction) -> Iterator[None]:
    """If a step fails, drop what is staged, put the cause on the record, and for a daily run alert it."""
    try:
        yield
    except (ConfigError, NotReady):
        raise
    except Exception as error:
        if is_write_fault(error, transaction.folder):
            raise
        transaction.recover()
        cause = cause_of(error)
        request = run.request
        run.record(transaction, config, "rejected" if isinstance(error, DataError) else "failed", cause)
        if request.is_daily:
            alert = run_failed(config.path, request.last or date.today(), cause)
            store_alerts(transaction, [alert], config, run.run_id)
        transaction.commit()
        if request.is_daily:
            deliver(transaction, config, run.run_id, announce)
        raise
