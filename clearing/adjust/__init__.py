"""Contract adjustments: CDCC rule A-902, the ratio method, and deliverables of shares and frozen cash."""
