"""When each picture was really taken. Depth comes from gravity, so a wrong clock gives a wrong path."""
