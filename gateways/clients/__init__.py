"""The FIX port that clients connect to: who may log on, and where each of their messages goes."""
