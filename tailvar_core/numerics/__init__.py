"""Optimisers and samplers that work on many problems at once, one per row."""
