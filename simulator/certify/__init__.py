"""Leads a participant's client through a checklist, and judges it by what passes on the wire."""
