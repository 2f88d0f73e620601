"""The live filter: FIX sessions, journal, feed, upstream link and HTTP."""
