"""Past days through the live gateway's own core.

Files become entries (`inputs`), entries are sorted into days on disk (`spool`), each day runs through the core
(`day`), here or on workers (`run`), and the results are listed (`listings`, `summary`, `report`).
"""
