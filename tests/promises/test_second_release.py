"""All that the second release added keeps working, and what users stored with it opens whole."""

import contextlib
import json
import re
import shutil
from pathlib import Path

import pytest
import released_program
import second_program as program
from second_program import RELEASED
from test_promises import same

VALUES = json.loads((RELEASED / "values.json").read_text())
INTERFACE = json.loads((RELEASED / "interface.json").read_text())


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    """The made-up inputs, beside the files that the release wrote."""
    with contextlib.chdir(tmp_path_factory.mktemp("second")):
        shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
        program.make_inputs()
        yield


@pytest.mark.parametrize("name", program.FITS)
def test_a_stored_calibration_gives_what_it_gave(name):
    same(program.applied(name), VALUES[f"apply {name}"])


@pytest.mark.parametrize("name", program.FITS)
def test_the_same_command_makes_the_same_calibration(name):
    options, weather = program.FITS[name]
    same(program.command(f"calibrate {options} -o new-{name}.nc"), VALUES[f"calibrate {name}"])
    found = program.command(f"estimate {weather} --calibration new-{name}.nc -o by-{name}.nc")
    same(found, {"rs": VALUES[f"apply {name}"]["rs"]}, 1e-3)


@pytest.mark.parametrize("name", program.OUTPUTS)
def test_a_stored_output_opens_whole(name):
    same(program.read_back(name), VALUES[f"read {name}"])


@pytest.mark.parametrize("name", program.OUTPUTS)
def test_the_same_command_makes_the_same_output(name):
    same(program.command(f"{program.OUTPUTS[name][0]} -o new-{name}"), VALUES[f"make {name}"])


@pytest.mark.parametrize("line", program.COMMANDS)
def test_a_released_command_gives_what_it_gave(line):
    same(program.command(line), VALUES[line])


def test_the_released_functions_give_what_they_gave():
    for name, found in program.functions().items():
        same(found, VALUES[name])


def test_every_name_flag_config_key_and_default_is_still_offered():
    offered = released_program.interface()
    lost = [(where, what) for where, all_ in INTERFACE.items() for what in all_ if what not in offered[where]]
    assert lost == []


def test_the_programs_leave_no_flag_or_keyword_out():
    text = Path(program.__file__).read_text() + Path(released_program.__file__).read_text()
    flags = {entry.split()[0] for entries in INTERFACE.values() for entry in entries if entry[:2] == "--"}
    assert flags - set(re.findall(r"--[a-z-]+", text)) == {"--scheduler", "--no-overwrite", "--no-resume"}
    keywords = {name for entries in INTERFACE.values() for name in re.findall(r"'\* (\w+)=", str(entries))}
    assert keywords - set(re.findall(r'(\w+)(?:=|":)', text)) == set()
