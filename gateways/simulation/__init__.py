"""Simulated away venues: this same engine, with order flow of its own."""
