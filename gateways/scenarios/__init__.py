"""Scenarios: conversations with an exchange, written as text."""
