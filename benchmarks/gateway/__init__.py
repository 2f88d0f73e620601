"""`make bench`: the gateway beside QuickFIX and the socket floor, in one run. docs/speed.md has the method."""
