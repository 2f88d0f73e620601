"""The test's end of a QuickFIX child process. `|` stands for SOH."""

import json
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

from tests.needs import missing, need_module

ROOT = Path(__file__).parents[2]
PATIENCE_SECONDS = 30
# What QuickFIX logs when it refuses or drops a message. Some of these never reach the wire as a Reject.
COMPLAINT = re.compile(r"Rejected|Invalid|not valid|Expected |too low|Could not|problem|Unsupported", re.IGNORECASE)


def stock_dictionary(version):
    need_module("quickfix")
    path = Path(sys.prefix, "share", "quickfix", version.replace(".", "") + ".xml")
    return path if path.exists() else missing(f"QuickFIX's {path.name} is not installed")


def utc_now():
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())


class Received(dict):
    """Tag -> first value, with `pairs` holding every field in order."""

    def __init__(self, text):
        fields = (field.partition("=") for field in text.split("\x01")[:-1])
        self.pairs = [(int(tag), value) for tag, _, value in fields]
        super().__init__(reversed(self.pairs))

    def show(self, *tags):
        return "|".join(f"{tag}={self[tag]}" for tag in tags if tag in self)

    def has(self, fields):
        return all((int(tag), value) in self.pairs for tag, _, value in (f.partition("=") for f in fields.split("|")))


class QuickFix:
    """One FIX session with a file store. `received` and `sent` hold its messages, across kills and restarts."""

    module = "tests.quickfix_peers.child"

    def __init__(self, folder, name, target, version, settings):
        self.folder = Path(folder, f"quickfix-{name}").absolute()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.dictionary = stock_dictionary(version)
        # QuickFIX resets its numbers at this time of day, so it is kept far from now.
        turn = time.strftime("%H:%M:%S", time.gmtime(time.time() - 6 * 3600))
        settings = {
            "BeginString": version,
            "SenderCompID": name,
            "TargetCompID": target,
            "StartTime": turn,
            "EndTime": turn,
            "SocketNodelay": "Y",
            "FileStorePath": self.folder,
            "FileLogPath": self.folder,
            "DataDictionary": self.dictionary,
            **settings,
        }
        lines = ["[DEFAULT]", *(f"{key}={value}" for key, value in settings.items()), "[SESSION]", ""]
        (self.folder / "settings.cfg").write_text("\n".join(lines))
        self.received, self.sent = [], []
        self.counts = dict.fromkeys(("started", "done", "logon", "logout"), 0)
        self.logged_on = False
        self.changed = threading.Condition()
        self.process = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *error):
        self.kill()

    def start(self):
        started = self.counts["started"]
        command = [sys.executable, "-m", self.module, self.folder / "settings.cfg", self.dictionary]
        self.process = subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.reader = threading.Thread(target=self.read_events, args=(self.process.stdout,), daemon=True)
        self.reader.start()
        self.wait_until(lambda: self.counts["started"] > started, "QuickFIX to start")
        return self

    def kill(self):
        """SIGKILL. `start` brings it back on the same store."""
        if self.process is not None:
            with self.process:
                self.process.kill()
                self.reader.join()
            self.process, self.logged_on = None, False

    def read_events(self, lines):
        for line in lines:
            if not line.endswith(b"\n"):
                break  # cut short by a kill
            event, *text = json.loads(line)
            with self.changed:
                if text:
                    (self.sent if event == "sent" else self.received).append(Received(*text))
                else:
                    self.counts[event] += 1
                    self.logged_on = {"logon": True, "logout": False}.get(event, self.logged_on)
                self.changed.notify_all()

    def wait_until(self, condition, what):
        with self.changed:
            result = self.changed.wait_for(condition, PATIENCE_SECONDS)
        assert result, f"waited in vain for {what}; complaints: {self.complaints()}; last: {self.received[-3:]}"
        return result

    def wait_for_logon(self):
        self.wait_until(lambda: self.logged_on, "a logon")

    def wait_for(self, fields, since=0):
        """The first message received that has all of `fields`, such as "11=A|39=2"."""
        return self.wait_until(lambda: next((m for m in self.received[since:] if m.has(fields)), None), fields)

    def call(self, command, *arguments):
        """`send`, or a method of QuickFIX's Session such as `logout`, `logon` or `setNextTargetMsgSeqNum`."""
        done = self.counts["done"]
        self.process.stdin.write(json.dumps([command, *arguments]).encode() + b"\n")
        self.process.stdin.flush()
        self.wait_until(lambda: self.counts["done"] > done, command)

    def send(self, type, fields):
        """Header fields, if any, come first in `fields`."""
        self.call("send", type, fields)

    def ask(self, type, fields, answer):
        since = len(self.received)
        self.send(type, fields)
        return self.wait_for(answer, since)

    def catch_up(self):
        """Returns once the other side has answered a TestRequest, and so all that it sent before has been read."""
        id = f"112=sync{self.counts['done']}"
        self.ask("1", id, f"35=0|{id}")

    def complaints(self):
        """Every Reject that it sent, and every line of its log about a message that it refused or dropped."""
        rejects = [message.show(35, 45, 371, 373, 58) for message in self.sent if message[35] in ("3", "j")]
        lines = [line for log in self.folder.glob("*.event.*") for line in log.read_text("latin-1").splitlines()]
        return rejects + [line for line in lines if COMPLAINT.search(line)]


class Initiator(QuickFix):
    """A participant. `with` waits for its logon. Keyword arguments are further QuickFIX settings.

    `order`, `replace` and `cancel` return the first answer that bears the request's id.
    """

    def __init__(self, folder, port, name="FIRM1", version="FIX.4.4", target="MX", **settings):
        link = {"SocketConnectHost": "127.0.0.1", "SocketConnectPort": port, "ReconnectInterval": 1, "HeartBtInt": 30}
        super().__init__(folder, name, target, version, {"ConnectionType": "initiator", **link, **settings})

    def start(self):
        super().start()
        self.wait_for_logon()
        return self

    def order(self, id, price="97.32", side=1, quantity=5, symbol="BAXH04", extra="", type="D"):
        return self.ask(type, order_fields(id, price, side, quantity, symbol) + extra, f"11={id}")

    def replace(self, id, orig_id, price="97.32", extra="", **terms):
        return self.order(id, price, extra=f"|41={orig_id}{extra}", type="G", **terms)

    def cancel(self, id, orig_id, side=1, symbol="BAXH04"):
        return self.ask("F", f"11={id}|41={orig_id}|55={symbol}|54={side}|60={utc_now()}", f"11={id}")


def order_fields(id, price="97.32", side=1, quantity=5, symbol="BAXH04"):
    return f"11={id}|21=1|55={symbol}|54={side}|60={utc_now()}|38={quantity}|40=2|44={price}"
