"""Optional tools: a test skips without them, but fails where `CI` is set."""

import importlib
import os
import shutil

import pytest


def absent(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def need_module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        absent(name)


def need_program(*names):
    return next(filter(None, map(shutil.which, names)), None) or absent(names[0])
