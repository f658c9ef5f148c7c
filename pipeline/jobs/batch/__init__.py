"""Many videos on Dask distributed, each cut into pieces that any worker can take."""
