"""Volatility filters: EWMA, GARCH in its variants, and their diagnostics."""
