"""Servers, peers and references that the tests share."""
