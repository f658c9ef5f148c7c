"""`highlights`: the shots and goals of a video, cut out and drawn."""
