"""What a release made public stays, in its place. Anything new comes after it and is optional."""

import json

import pytest

import lookup
from tests import surface
from tests.oracles import DATA

RELEASED = json.loads((DATA / "released_surface.json").read_text())


def test_functions_and_classes_take_the_released_arguments():
    today = surface.signatures()
    for name, released in RELEASED["signatures"].items():
        positional = [p for p in released if p[1] != "KEYWORD_ONLY"]
        assert today[name][: len(positional)] == positional, name
        assert [p for p in released if p not in today[name]] == [], name
        assert [p for p in today[name] if p not in released and p[2] is None] == [], name


def test_commands_take_the_released_flags():
    today = surface.flags()
    for command, flags in RELEASED["flags"].items():
        for flag, released in flags.items():
            found = today[command][flag]
            assert found["default"] == released["default"], (command, flag)
            assert set(found["choices"]) >= set(released["choices"]), (command, flag)


@pytest.mark.parametrize("part", [surface.columns, surface.macros])
def test_released_columns_and_macro_arguments_come_first(part):
    today = part()
    for name, released in RELEASED[part.__name__].items():
        assert today[name][: len(released)] == released, name


def test_the_errors_and_properties_stay():
    assert issubclass(lookup.LimitError, ValueError)
    assert issubclass(lookup.TableError, Exception)
    assert lookup.distribution("max", 3, 2).source == "table"
