"""Each option is declared once, and the command line, Python and configs all follow that declaration."""

import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from made import grid

import heliogrid
from heliogrid.options import MethodOptions, ReadOptions, WriteOptions, keyword_parameters


@pytest.mark.parametrize(
    ("function", "group"),
    [
        (heliogrid.estimate, ReadOptions),
        (heliogrid.estimate, MethodOptions),
        (heliogrid.open_weather, ReadOptions),
        (heliogrid.export, MethodOptions),
        (heliogrid.write, WriteOptions),
    ],
)
def test_explicit_keywords_are_those_of_the_declaration(function, group):
    declared = {each.name: each.default for each in keyword_parameters(group)}
    offered = {name: each.default for name, each in inspect.signature(function).parameters.items()}
    assert {name: offered.get(name, "absent") for name in declared} == declared


@pytest.mark.parametrize("function", [heliogrid.estimate, heliogrid.open_weather, heliogrid.inspect])
def test_an_unknown_keyword_is_refused(function):
    with pytest.raises(TypeError, match="unexpected keyword argument 'latt'"):
        function(grid(), latt=3)


_TRY_EACH_WAY = """
import heliogrid
from heliogrid.cli.main import main

for function in (heliogrid.estimate, heliogrid.open_weather, heliogrid.calibrate, heliogrid.evaluate):
    try:
        function("in.nc", sheet_name=function.__name__)
    except heliogrid.InputError as error:
        print(error)
main(["estimate", "in.nc", "-o", "rs.nc", "--sheet-name", "flag"])
main(["fill", "in.nc", "-o", "rs.csv", "--config", "job.toml"])
"""


def insert_after(path, anchor, lines):
    text = path.read_text("utf-8")
    assert text.count(anchor) == 1
    path.write_text(text.replace(anchor, anchor + lines), "utf-8")


def test_a_new_reading_option_takes_its_declaration_and_its_use(tmp_path):
    package = tmp_path / "heliogrid"
    shutil.copytree(Path(heliogrid.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    declaration = '\n    sheet_name: str | None = option(None, "A sheet.", "NAME")'
    insert_after(package / "options.py", 'how inputs are read."""', declaration)
    use = '\n    raise InputError(f"sheet {reading.sheet_name}")'
    insert_after(package / "decode" / "assemble.py", 'no input could make right."""', use)
    grid().to_netcdf(tmp_path / "in.nc")
    (tmp_path / "job.toml").write_text('sheet-name = "config"')
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    ran = subprocess.run(
        [sys.executable, "-c", _TRY_EACH_WAY], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    names = [line.rpartition("sheet ")[2] for line in (ran.stdout + ran.stderr).splitlines()]
    assert names == ["estimate", "open_weather", "calibrate", "evaluate", "flag", "config"]
