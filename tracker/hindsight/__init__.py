"""A second look at the online track, with the seconds before and after each frame in hand. See docs/tracker.md."""
