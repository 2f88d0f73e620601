"""primitives.py and its twin in C must give the same bytes. The suite runs both ways, so these pin them for each."""

import json
import os
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

from curbgate.gateway.fix import codec
from curbgate.gateway.fix.codec import checksum_holds, frame, parse
from curbgate.gateway.journal.writer import Journal
from tests.gateway.fuzz_bench import PARTICIPANTS, Bench, seeds
from tests.gateway.rig import wire_bytes

ROOT = Path(__file__).parents[2]


def test_text_is_narrowed_to_bytes_and_summed_unsigned():
    assert frame("FIX.4.4", "35=0\x0158=\xff\u20ac\U0001f600\ud800\x00\x01") == (
        b"8=FIX.4.4\x019=14\x0135=0\x0158=\xff???\x00\x0110=058\x01"
    )


def test_a_sheet_grows_at_every_size():
    for size in [*range(985, 1030), 70_000]:
        text = "\xfe" * size
        raw = frame("FIX.4.4", f"35=0\x0158={text}\x01")
        assert raw == wire_bytes(f"35=0|58={text}|")
        assert checksum_holds(raw)


def test_digits():
    numbers = {"0": 0, "007": 7, "9" * 18: 10**18 - 1, str(2**32 + 1): 2**32 + 1}
    numbers |= dict.fromkeys(["", "9" * 19, "-1", "+1", " 1", "1_0", "/", ":", "\xb2"], -1)
    assert {text: parse(wire_bytes(f"35=0|34={text}|")).number(34) for text in numbers} == numbers


def test_nothing_is_read_outside_a_message():
    whole = wire_bytes("35=A|95=3|96=a|b|-1=x|")
    assert [end for end in range(len(whole) + 1) if parse(whole[:end]) or checksum_holds(whole[:end])] == [len(whole)]
    for index in (-1, 7):
        with pytest.raises(IndexError):
            parse(whole).value_at(index)


def test_an_entrys_header(tmp_path):
    journal = Journal(tmp_path)
    journal.time_ns = 2**63 - 1
    journal.add(200, b"AB", -2, b"x" * 258)
    path = tmp_path / "file"
    path.touch()
    journal.open(path, 0)
    assert journal.commit()
    journal.close()
    assert path.read_bytes()[12:34].hex(" ") == "c8 02 02 01 00 00 fe ff ff ff ff ff ff ff ff ff ff ff ff ff ff 7f"


def test_a_whole_refusal(rig):
    firm = rig.logged_on()
    fields = f"11=\xe9|55=BAXH04|54=1|60=20031208-20:10:00|38=-{'9' * 18}|40=2|44=97.32"
    rig.gateway.receive(firm.link, firm.encode("D", fields))
    rig.flush()
    assert firm.wire.written == wire_bytes(
        "35=8|34=2|49=MX|56=FIRM1|52=20270115-08:00:00.000|55=BAXH04|54=1|40=2|150=8|39=8|103=13|17=1a3185c5000-1|"
        f"60=20031208-20:10:00.000|37=NONE|11=\xe9|38=-{'9' * 18}|44=97.32|151=0|14=0|6=0|"
        f"58=BAD_QUANTITY: the quantity must be a whole number, 1 to 999999999, not -{'9' * 18}|"
    )


@pytest.mark.parametrize("engine_version", ["", "FIX.4.2", "FIX.4.4"])
def test_the_fuzzers_seeds_pass_its_checks(tmp_path, engine_version):
    bench = Bench(tmp_path / "state", (engine_version,))
    for seed in seeds():
        bench.run(seed)
    assert bench.rig.gateway.core.last_number >= 10
    bench.close()


def test_both_builds_leave_the_same_bytes(make_rig, tmp_path):
    if not any(Path(codec.__file__).parent.glob(f"codec{EXTENSION_SUFFIXES[0]}")):
        pytest.skip("nothing is compiled")
    start = make_rig(participants=PARTICIPANTS)
    start.gateway.release()

    def run(pure):
        command = [sys.executable, "-m", "tests.gateway.both_builds", start.folder, tmp_path / f"pure{pure}"]
        return json.loads(subprocess.check_output(command, cwd=ROOT, env=os.environ | {"CURBGATE_PURE": pure}))

    compiled, interpreted = run(""), run("1")
    assert (compiled.pop("compiled"), interpreted.pop("compiled")) == (True, False)
    assert compiled == interpreted
    assert compiled["bytes"] > 200_000
