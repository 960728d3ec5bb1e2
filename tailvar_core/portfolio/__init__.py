"""Books of positions: covariance, diversified VaR, its components, stress and backtests."""
