"""QuickFIX's parser and stock dictionaries with no FIX session, for tests that have many messages to check.

They run in a child process, since the Python binding aborts on a message that fails validation.
"""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from tests.quickfix_peers.peer import stock_dictionary

IS_INSTALLED = find_spec("quickfix") is not None


class Stock:
    def __init__(self):
        self.process = None

    def complaint(self, raws):
        """Why QuickFIX would reject or drop the first of these that it would not take, or ''."""
        if self.process is None:
            command = [sys.executable, Path(__file__).with_name("validator.py"), stock_dictionary("FIX.4.4").parent]
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            self.process = subprocess.Popen(command, **pipes)
        texts = [as_ascii(raw).decode() for raw in raws]
        self.process.stdin.write(json.dumps(texts).encode() + b"\n")
        self.process.stdin.flush()
        passed = self.process.stdout.readline().count(b".")
        if passed == len(texts):
            return ""
        return f"{self.close()[-300:]}{texts[passed]}".replace("\x01", "|")

    def close(self):
        process, self.process = self.process, None
        return process.communicate()[1].decode("latin-1") if process else ""


def as_ascii(raw):
    """The binding takes only text. Bytes past ASCII mean nothing to QuickFIX, so a letter can stand in for each."""
    if raw.isascii():
        return raw
    head = bytes(byte if byte < 128 else ord("x") for byte in raw[:-7])
    return head + b"10=%03d\x01" % (sum(head) % 256)
