"""Pictures to balls and people, and where to look for them. Private: the public names are those of `pipeline`."""

__all__: list[str] = []
