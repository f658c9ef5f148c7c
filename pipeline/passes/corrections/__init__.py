"""What a correction means for the frames around it: a click is followed, and so is a rejected object."""
