"""A job under way: short closed parts in a folder beside the output, joined once they cover the whole video.

`run`, `run --resume` and `batch` all fill the gaps between the parts that are there.
"""
