"""The turn: commands are applied, committed once, and only then is output written. It knows no FIX."""
