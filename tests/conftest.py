import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from heliogrid.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def unavailable(reason):
    """A skip, except in CI, where nothing may go untested."""
    pytest.fail(reason) if os.environ.get("HELIOGRID_REQUIRE_ALL") else pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("HELIOGRID_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "grids" / "cases.json").exists():
        unavailable(f"the real test data is not in {folder}; set HELIOGRID_TEST_DATA")
    return folder.resolve()


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder, and insists on the exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*parts, status=0):
        words = [word for part in parts for word in (part.split() if type(part) is str else [str(part)])]
        capsys.readouterr()
        ran = Ran(main(words), *capsys.readouterr())
        assert ran.status == status, ran.err
        return ran

    return run


@pytest.fixture
def refused(cli, tmp_path):
    """Runs a command that must exit with 2, say why, and leave nothing behind."""

    def run(*parts, says):
        before = set(tmp_path.rglob("*"))
        ran = cli(*parts, status=2)
        assert says in ran.err
        assert set(tmp_path.rglob("*")) == before
        return ran

    return run
