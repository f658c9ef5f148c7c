"""A file goes through five passes: observe, refine, track, render and publish. `sequence.py` calls them in turn.

Each pass is a function from saved data to saved data, in the job's folder of unfinished work. `observe`, `refine` and
`render` take one piece of the video at a time. A piece's result depends only on its inputs, so it does not matter which
process makes it, or when.
"""
