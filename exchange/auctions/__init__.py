"""The call auction, and its uses."""
