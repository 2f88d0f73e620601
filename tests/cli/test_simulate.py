"""`curbgate simulate` and `curbgate send`."""

import csv
import os
import signal
import socket
import subprocess

import pytest

from curbgate.config.errors import InputError
from tests.processes import PROGRAM
from tests.quickfix_peers import Initiator
from tests.simulator.command import started
from tests.simulator.floor import seeds

FREE_PORTS = ("--port", 0, "--http-port", 0, "--mqtt-port", 0)


def run(*arguments, **environment):
    command = [*PROGRAM, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_a_seed_gives_the_same_file_and_all_five_cases(tmp_path):
    for name, zone in (("1", "UTC"), ("2", "Asia/Tokyo")):
        result = run("simulate", "--seed", 7, "--speed", "max", "--out", tmp_path / name, PYTHONHASHSEED=name, TZ=zone)
        assert (result.returncode, result.stderr) == (0, "")
    seeds.curbgate("simulate", "--seed", 8, "--speed", "max", "--out", tmp_path / "3")
    first, again, other = ((tmp_path / name / "events.csv").read_bytes() for name in "123")
    assert first == again != other
    assert seeds.check_folder(tmp_path / "1")[0] == seeds.check_folder(tmp_path / "3")[0] == []
    bands = csv.DictReader(seeds.curbgate("bands", tmp_path / "1" / "events.csv", "--format", "csv").splitlines())
    assert {band["case"] for band in bands} >= seeds.FIVE_CASES


def test_a_newcomer_follows_the_greeting_to_a_refusal(tmp_path):
    with started(tmp_path, "simulate", *FREE_PORTS, "--state", "state") as simulator:
        refused = run(*simulator.wait_for(r"curbgate (send .*)\n")[1].split())
        assert (refused.returncode, refused.stdout[:25]) == (1, "refused: PRICE_ABOVE_BAND")
        filled = run("send", "baxh04-baxm04", "buy", 1, "0.20", "--port", simulator.port)
        assert (filled.returncode, filled.stdout.count("leg:")) == (0, 2)
        assert "/#token=" in simulator.output()
        simulator.process.send_signal(signal.SIGINT)
        assert simulator.wait() == 0
        assert "WARNING" not in simulator.output()
    replayed = seeds.curbgate("replay", tmp_path / "state", "--format", "csv", "--detail")
    assert replayed.count(",TRIAL,") == 2
    with pytest.raises(InputError, match="already holds a journal"):
        seeds.curbgate("simulate", "--speed", "max", "--state", tmp_path / "state")


def test_send_says_when_nobody_is_there():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="run `curbgate simulate`"):
            seeds.curbgate("send", "BAXH04-BAXM04", "buy", 1, "-0.05", "--port", unheard.getsockname()[1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--speed 0", "neither max nor a number above 0"),
        ("--speed nan", "neither max nor a number above 0"),
        ("--paused", "does not go with --speed max"),
        ("--date 2003-12-25", "closed on 2003-12-25; the trading day before is 2003-12-24"),
        ("--date 8/12/2003", "not a date such as"),
        ("--date 0001-01-01", "outside the years"),
        ("--start 3pm", "not an exchange-local time"),
        ("--scenario burst", "neither a file nor a shipped scenario .bust,"),
        ("--scenario bust --date 2020-11-02", "BAXH04 is not listed on 2020-11-02"),
        ("--scenario bust --market day.csv", "choose one"),
        (f"--out {os.devnull}/out", "cannot be written"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(InputError, match=cause):
        seeds.curbgate("simulate", "--speed", "max", *arguments.split())


def test_the_past_day_is_never_written_over(tmp_path):
    (tmp_path / "events.csv").write_text("precious")
    with pytest.raises(InputError, match="--out would replace"):
        seeds.curbgate("simulate", "--speed", "max", "--market", tmp_path / "events.csv", "--out", tmp_path)
    assert (tmp_path / "events.csv").read_text() == "precious"


def trade_and_watch(firm):
    types = "267=6|269=0|269=1|269=2|269=6|269=7|269=8"
    assert firm.ask("g", "335=S|263=1", "35=h|336=BAX")[58] == "restricted"
    firm.ask("V", f"262=M|263=1|264=0|265=1|{types}|146=2|55=BAX|55=BAXH04-BAXM04", "35=W|55=BAXH04|269=6|270=97.33")
    assert firm.ask("V", f"262=N|263=0|264=1|{types}|146=1|55=NONE", "35=Y")[281] == "0"
    assert firm.order("OUT", "97.36")[58].startswith("PRICE_ABOVE_BAND")
    firm.order("IN", "97.35", quantity=1)
    price = firm.wait_for("11=IN|39=2")[31]
    firm.wait_for(f"35=X|269=2|55=BAXH04|270={price}|271=1")
    firm.order("SPREAD", "0.15", side=2, quantity=1, symbol="BAXH04-BAXM04")
    firm.order("SPREAD2", "0.15", quantity=1, symbol="BAXH04-BAXM04")
    firm.wait_for("35=8|442=2|55=BAXM04")
    firm.order("RESTS", "97.30", quantity=1000)
    assert firm.cancel("GONE", firm.replace("MORE", "RESTS", "97.30", quantity=2000)[11])[39] == "4"
    firm.catch_up()
    assert firm.complaints() == []


def test_stock_quickfix_trades_and_takes_market_data(tmp_path):
    firm = Initiator(tmp_path, 0)
    with started(tmp_path, "simulate", *FREE_PORTS, "--scenario", "range", "--paused", "--out", "out") as simulator:
        simulator.wait_for("Ctrl-C")
        # The 4.4 client runs on the very file that the simulator wrote.
        (firm.folder / "settings.cfg").write_text((tmp_path / "out" / "quickfix.cfg").read_text())
        with firm:
            firm.folder = tmp_path / "out" / "quickfix-log"
            trade_and_watch(firm)
        with Initiator(tmp_path, simulator.port, "OLDER", "FIX.4.2") as older:
            trade_and_watch(older)
