"""The child process: `child.py SETTINGS DICTIONARY`. One JSON list a line, commands in and events out."""

import json
import os
import sys

import quickfix as fix


def tell(*event):
    os.write(1, json.dumps(event).encode() + b"\n")


class Teller(fix.Application):
    """`fromApp` and `fromAdmin` see only what has passed QuickFIX's validation."""

    session = None

    def onCreate(self, session):
        self.session = fix.SessionID()
        self.session.fromString(session.toString())

    def onLogon(self, session):
        tell("logon")

    def onLogout(self, session):
        tell("logout")

    def toAdmin(self, message, session):
        tell("sent", message.toString())

    def toApp(self, message, session):
        tell("sent", message.toString())

    def fromAdmin(self, message, session):
        tell("received", message.toString())

    def fromApp(self, message, session):
        tell("received", message.toString())


def parse(session, dictionary, type, fields):
    """Through the dictionary, so that repeating groups keep their shape. QuickFIX fills in length and checksum."""
    text = f"8={session.getBeginString().getValue()}|9=0|35={type}|{fields}|10=000|"
    return fix.Message(text.replace("|", "\x01"), dictionary, False)


def obey(session_id, dictionary):
    session = fix.Session.lookupSession(session_id)
    for line in sys.stdin:
        command, *arguments = json.loads(line)
        if command == "send":
            fix.Session.sendToTarget(parse(session_id, dictionary, *arguments), session_id)
        else:
            getattr(session, command)(*arguments)
        tell("done")


def run(kind, application, settings_path, dictionary, before_start=None):
    settings = fix.SessionSettings(settings_path)
    store, log = fix.FileStoreFactory(settings), fix.FileLogFactory(settings)
    transport = kind(application, store, settings, log)
    if before_start:
        before_start()
    transport.start()
    tell("started")
    obey(application.session, dictionary)
    os._exit(0)  # the parent is gone, and QuickFIX's own shutdown takes seconds


if __name__ == "__main__":
    run(fix.SocketInitiator, Teller(), sys.argv[1], fix.DataDictionary(sys.argv[2]))
