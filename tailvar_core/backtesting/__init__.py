"""Rolling forecasts, the tests that judge them, and the comparison of methods."""
