"""Draws saved results again, with no detection."""
