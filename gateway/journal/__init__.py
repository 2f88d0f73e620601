"""The append-only record of every input and answer, from which the gateway restarts."""
