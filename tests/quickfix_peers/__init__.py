"""Stock QuickFIX as a peer in tests, each in a child process so that it can be killed.

with Initiator(tmp_path, port, "FIRM1", "FIX.4.2") as firm:
    assert firm.order("A", "97.32")[39] == "0"
    assert firm.complaints() == []
"""

from tests.quickfix_peers.peer import Initiator, QuickFix, Received

__all__ = ["Initiator", "QuickFix", "Received"]
