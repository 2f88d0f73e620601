"""`curbgate simulate` or `certify` as a real process."""

import re
import subprocess
from contextlib import contextmanager

from tests.processes import PATIENCE_SECONDS, PROGRAM, wait_for


class Command:
    def __init__(self, process, path):
        self.process, self.path = process, path

    def output(self):
        return self.path.read_text("utf-8", "replace")

    def wait_for(self, pattern):
        def find():
            ended, match = self.process.poll() is not None, re.search(pattern, self.output())
            assert match or not ended, self.output()
            return match

        return wait_for(find, pattern)

    @property
    def port(self):
        return int(self.wait_for(r"FIX +127.0.0.1:(\d+),")[1])

    def wait(self):
        return self.process.wait(PATIENCE_SECONDS)


@contextmanager
def started(folder, *arguments):
    path = folder / "output.txt"
    with (
        path.open("wb") as output,
        subprocess.Popen([*PROGRAM, *map(str, arguments)], cwd=folder, stdout=output, stderr=output) as process,
    ):
        try:
            yield Command(process, path)
        finally:
            if process.poll() is None:
                process.terminate()
                try:
                    process.wait(PATIENCE_SECONDS)
                finally:
                    process.kill()
