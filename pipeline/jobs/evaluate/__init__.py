"""The `eval` job: tracks scored against their truth, as tables, JSON and a plot."""
