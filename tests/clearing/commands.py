"""Runs a clearing command in this process, as the `curbgate` program would."""

import csv
import sys
from pathlib import Path

import pytest

from curbgate.cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"


class Curbgate:
    def __init__(self, capsys, monkeypatch, folder):
        self.capsys, self.monkeypatch, self.folder = capsys, monkeypatch, folder

    def file(self, name, text, encoding="utf-8"):
        path = self.folder / name
        path.write_bytes(text.encode(encoding))
        return path

    def edited(self, path, old, new):
        text = path.read_text()
        assert old in text
        return self.file(path.name, text.replace(old, new, 1))

    def run(self, *arguments, status=0):
        self.monkeypatch.setattr(sys, "argv", ["curbgate", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        output = self.capsys.readouterr()
        assert (stop.value.code or 0) == status, output.err
        return output

    def rows(self, *arguments):
        return list(csv.DictReader(self.run(*arguments, "--format", "csv").out.splitlines()))

    def refusal(self, *arguments):
        output = self.run(*arguments, status=2)
        assert output.out == ""
        return output.err


@pytest.fixture
def curbgate(capsys, monkeypatch, tmp_path):
    return Curbgate(capsys, monkeypatch, tmp_path)
