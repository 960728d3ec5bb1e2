"""Government bonds: price and duration, VaR from yield changes, and the SFC standard model."""
