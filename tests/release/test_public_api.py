"""What has been released keeps working. Add to `public_api.json`; never take from it."""

import inspect
import json
from pathlib import Path

import pytest

from docs.reference import commands, public_api

PINNED = json.loads(Path(__file__).with_name("public_api.json").read_text("utf-8"))


def described():
    """Each name's parameters, as {parameter: [position or None, default or None]}."""
    api = {}
    for name, thing in public_api():
        signature = inspect.signature(thing).parameters if inspect.isroutine(thing) else {}
        api[name] = {
            p.name: [
                None if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else place,
                "..."
                if p.kind is p.VAR_KEYWORD
                else None
                if p.default is p.empty
                else repr(p.default),
            ]
            for place, p in enumerate(signature.values())
        }
    for name, command in commands():
        api[name] = {
            p.opts[0]: [
                None if p.opts[0][0] == "-" else place,
                None if p.required else str(p.default),
            ]
            for place, p in enumerate(command.params)
        }
    return api


def test_every_public_name_is_pinned():
    assert sorted(described()) == sorted(PINNED)


@pytest.mark.parametrize("name", PINNED)
def test_old_calls_still_work(name):
    now = described()[name]
    assert {parameter: now.get(parameter) for parameter in PINNED[name]} == PINNED[name]
    assert [new for new in now.keys() - PINNED[name].keys() if now[new][1] is None] == []
