"""Phlx XL II, the options rulebook of SR-Phlx-2009-32."""
