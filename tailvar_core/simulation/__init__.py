"""Monte Carlo on a workbook: the profile, sampling, the formula engine and the results."""
