"""A QuickFIX acceptor in front of the model engine, as a child process: `engine_child.py SETTINGS DICTIONARY`.

Each request is logged before it is acted on, and a restart rebuilds the book from that log.
"""

import json
import sys
from pathlib import Path

import quickfix as fix

from tests.gateway.upstream.book import Book
from tests.quickfix_peers.child import Teller, parse, run
from tests.quickfix_peers.peer import Received


class Engine(Teller):
    def __init__(self, log_path, dictionary):
        super().__init__()
        self.log = log_path.open("a+b", buffering=0)
        self.dictionary = dictionary

    def recover(self):
        """The last request's reports may or may not have been stored, so they go again, marked PossResend."""
        self.book = Book(self.session.getBeginString().getValue())
        self.log.seek(0)
        reports = []
        for line in self.log.read().splitlines():
            self.book.handle(Received(json.loads(line)))
            reports = self.book.take()
        self.send([(type, f"97=Y|{fields}") for type, fields in reports])

    def fromApp(self, message, session):
        text = message.toString()
        self.log.write(json.dumps(text).encode() + b"\n")
        self.book.handle(Received(text))
        self.send(self.book.take())

    def send(self, reports):
        for type, fields in reports:
            fix.Session.sendToTarget(parse(self.session, self.dictionary, type, fields), self.session)


if __name__ == "__main__":
    dictionary = fix.DataDictionary(sys.argv[2])
    engine = Engine(Path(sys.argv[1]).with_name("requests.jsonl"), dictionary)
    run(fix.SocketAcceptor, engine, sys.argv[1], dictionary, engine.recover)
