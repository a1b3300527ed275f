"""Orders, price levels and the two sides of a book."""
