import signal

import pytest


@pytest.fixture(autouse=True)
def _examples_write_to_a_scratch_folder(request, tmp_path_factory, monkeypatch):
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_works():
    """A background job starts with SIGINT ignored, and then Python installs no handler for it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
