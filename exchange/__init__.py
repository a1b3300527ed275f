"""The market as a deterministic state machine: commands in, events out."""
