"""Tables as people save them: one tolerant reader, and writers that keep text as text."""
