"""Our FIX sessions with the away venues: their quotes in, child orders out."""
