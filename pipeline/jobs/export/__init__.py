"""Saved results in other tools' formats. Their conventions exist only in this package."""
