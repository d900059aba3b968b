"""A program written against any release keeps working. The recorded files are never rewritten."""

import json
from pathlib import Path

import pytest

from tests.released import interface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_every_name_takes_its_parameters_in_their_places_with_their_defaults(released):
    offered = interface.names()
    for name, before in released.items():
        if " " in name:
            continue
        now = offered[name]
        if before is not None:
            assert [p for p in now if p in before] == before, name
            positional = [p for p in before if p[1] == "POSITIONAL_OR_KEYWORD"]
            assert now[: len(positional)] == positional, name
            assert all(p[2] is not None or "VAR" in p[1] for p in now if p not in before), name


def test_every_command_takes_its_flags_and_needs_no_new_one(released):
    offered = interface.flags()
    before = {flag: about for flag, about in released.items() if " " in flag}
    assert {flag: offered.get(flag) for flag in before} == before
    commands = {flag.rpartition(" ")[0] for flag in before}
    added = [flag for flag in offered if flag not in before and flag.rpartition(" ")[0] in commands]
    assert [flag for flag in added if offered[flag][2]] == []
