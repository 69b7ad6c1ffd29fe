"""The HTML report: one file that works offline. Internal."""

from rome.report.page import write_report

__all__ = ["write_report"]
