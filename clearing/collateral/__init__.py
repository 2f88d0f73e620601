"""Collateral and specific wrong-way risk, from the extract of CDCC's risk manual in notice 2025-027."""
