"""Regulation NMS: protected quotes, routing and self-help."""
