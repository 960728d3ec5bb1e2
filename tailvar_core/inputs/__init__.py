"""Cells or a file in; clean, dated numbers out, with notes on what was skipped."""
