"""Scripted FIX sessions: scenarios, load tests, replay, and the pytest plugin."""
