"""The HTML report: one page that holds its own data, styles and code, and fetches nothing."""

from .data import day_page
from .page import Page, writing_page

__all__ = ["Page", "day_page", "writing_page"]
