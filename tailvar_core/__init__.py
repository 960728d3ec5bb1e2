"""TailVaR."""
