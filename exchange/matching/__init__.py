"""Continuous matching, and the rules that apply at the moment of a trade."""
