"""One module per command, named after it. Each exposes `command`: a function, or a Typer group.

A module imports its machinery inside the function, so that `--help` stays instant.
"""
