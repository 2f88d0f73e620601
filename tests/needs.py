"""What some tests need beyond Python. Without it they skip with a reason; in CI they fail instead."""

import importlib
import os
import shutil
from pathlib import Path

import pytest


def missing(reason):
    if os.environ.get("CURBGATE_REQUIRE_ALL"):
        pytest.fail(f"{reason}, and CURBGATE_REQUIRE_ALL is set")
    pytest.skip(reason)


def need_program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    return path or missing(f"{name} is not installed")


def need_module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        return missing(f"the Python package {name} is not installed")


def need_external_data(relative):
    folder = os.environ.get("CURBGATE_EXTERNAL_DATA")
    if not folder:
        pytest.skip("CURBGATE_EXTERNAL_DATA is not set")
    return Path(folder, relative)
