"""Whatever a command accepts its function accepts, and says so."""

import doctest
import inspect

import pandas as pd
import pytest
import typer

import heliogrid
from heliogrid.cli.main import app
from heliogrid.options import ReadOptions

COMMANDS = typer.main.get_command(app).commands
FUNCTIONS = [name for name in heliogrid.__all__ if name[0].islower()]
ABOUT_THE_TERMINAL = {"inputs", "output", "config", "quiet", "json", "csv"}
RENAMED = {"coef": "coefficients", "point": "points"}


def keywords_of(function):
    parameters = inspect.signature(function).parameters
    keywords = set(parameters)
    if "reading" in parameters:
        keywords |= set(ReadOptions.__annotations__)
    if function is heliogrid.export:  # it hands the rest on
        keywords |= keywords_of(heliogrid.estimate)
    return keywords


@pytest.mark.parametrize("name", sorted(set(COMMANDS) & set(FUNCTIONS)))
def test_each_option_is_a_keyword(name):
    keywords = keywords_of(getattr(heliogrid, name)) | keywords_of(heliogrid.write)
    options = {option.name for option in COMMANDS[name].params} - ABOUT_THE_TERMINAL - keywords
    assert {RENAMED.get(option, option) for option in options} - keywords == set()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_explains_its_arguments_and_has_an_example(name):
    function = getattr(heliogrid, name)
    text = inspect.getdoc(function)
    explained = text.partition("Parameters\n----------\n")[2].partition("\nReturns\n")[0]
    headings = {
        word.strip(" *") for line in explained.splitlines() if line[:1] != " " for word in line.split(",")
    }
    assert set(inspect.signature(function).parameters) - headings == set()
    examples = "".join(example.source for example in doctest.DocTestParser().get_examples(text))
    assert f"heliogrid.{name}(" in examples


def test_open_weather_takes_a_frame():
    frame = pd.DataFrame({"date": ["2020-07-01", "2020-07-02"], "tmax": [86.0, 77], "tmin": [59.0, 50]})
    weather = heliogrid.open_weather(frame, lat=40, units={"tmax": "degF", "tmin": "degF"})
    assert weather.tmax.values.ravel() == pytest.approx([30, 25], abs=1e-4)
