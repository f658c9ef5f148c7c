"""`review`: the report, served, with edits that take effect."""
