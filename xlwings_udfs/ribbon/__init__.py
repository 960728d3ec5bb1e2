"""The ribbon: its controls, and what each button does."""
