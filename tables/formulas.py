"""Keeping a CSV cell from running as a spreadsheet formula, in a way that our reader undoes."""

import re

# A spreadsheet set to French splits at semicolons, so what follows one is the start of a cell too.
CELL_START = r"(^|[;\t\r\n])"
FORMULA = r"(?=['\"\s]*[-=+@＝＋－＠])"
UNGUARDED = re.compile(CELL_START + FORMULA)
GUARDED = re.compile(CELL_START + "'" + FORMULA)
NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)


def guard(text: str) -> str:
    if text.isalnum() or NUMBER.fullmatch(text):
        return text
    return UNGUARDED.sub(r"\1'", text)


def unguard(text: str) -> str:
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:  # how exports keep leading zeros
        return text[2:-1]
    return GUARDED.sub(r"\1", text) if "'" in text else text
