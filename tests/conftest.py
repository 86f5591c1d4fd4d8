import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from agent.cli.main import main
from host_tools.emulators.senders import LSL_ON_LOOPBACK
from host_tools.processes import find_mosquitto
from tests.bench import Bench

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "fuzz", settings.get_profile("quick"), derandomize=False, max_examples=2000
)
settings.load_profile(os.environ.get("EASEYE_PROPERTIES", "quick"))


@pytest.fixture(autouse=True, scope="session")
def lsl_stays_on_loopback(tmp_path_factory):
    path = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    path.write_text(LSL_ON_LOOPBACK)
    os.environ["LSLAPICFG"] = str(path)


@pytest.fixture
def easeye(capsys):
    """Runs the command in this process, and gives its exit code, stdout and stderr."""

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def bench(tmp_path):
    if not find_mosquitto():
        pytest.skip("mosquitto is not installed")
    with ExitStack() as stack:
        yield Bench(stack, tmp_path)
