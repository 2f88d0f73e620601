"""Run as a program by test_builds.py: prints what a seeded stream leaves on the wires and in the journal."""

import hashlib
import json
import logging
import random
import shutil
import sys
from pathlib import Path

from curbgate.gateway.fix import codec
from tests.gateway.fuzz_bench import PARTICIPANTS, SEEDS, Bench
from tests.gateway.rig import FakeWire

VALUES = ["", "0", "-1", "1", "2", "97.36", "97.350", "\xff\xe9", "x" * 3000, "9" * 18, "9" * 19, "-" + "9" * 18]
VALUES += [str(2**31), str(2**63), "99991231-23:59:60.999999999999", "00010101-00:00:00", "Y"]


def varied(script, chance):
    fields = script.split("|")
    for index in chance.sample(range(1, len(fields)), chance.randrange(3)):
        tag, _, value = fields[index].partition("=")
        fields[index] = f"{tag}={chance.choice(VALUES)}{''.join(value.partition(chr(10))[1:])}"
    return "|".join(fields)


def main(start, folder):
    """Both builds go on from one state folder, since a new one gets a random name."""
    logging.disable()
    shutil.copytree(start, folder)
    written, chance = hashlib.sha256(), random.Random(6367)
    write = FakeWire.write
    FakeWire.write = lambda wire, data: written.update(data) or write(wire, data)
    bench = Bench(folder)
    for _ in range(400):
        who, read_size = chance.randrange(len(PARTICIPANTS)), chance.randrange(256)
        bench.run(bytes([who, read_size]) + varied(chance.choice(SEEDS), chance).encode("latin-1"))
    journal = b"".join(path.read_bytes() for path in sorted(folder.glob("*.journal")))
    digests = {"wire": written.hexdigest(), "journal": hashlib.sha256(journal).hexdigest(), "bytes": len(journal)}
    print(json.dumps({"compiled": not codec.__file__.endswith(".py"), **digests}))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
