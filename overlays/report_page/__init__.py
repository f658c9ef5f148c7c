"""The report: one page on which to find a tracking failure, see why it happened, and correct it."""
