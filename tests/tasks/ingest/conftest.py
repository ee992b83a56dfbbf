import pytest

from tests.tasks.ingest.folder import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
