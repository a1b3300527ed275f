"""The market as plain data, and back."""
