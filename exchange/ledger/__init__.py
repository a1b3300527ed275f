"""What the day has finished with, kept small."""
