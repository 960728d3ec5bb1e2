"""Results as reports: one description, rendered as a sheet with native charts, as text or as JSON."""
