"""What open tools do: the chosen detection is dropped on the grass, and gaps are bridged by straight lines."""

from tracker.baselines.linking import link
from tracker.baselines.sightings import Clip, Path, bridge


def locate(clip: Clip) -> Path:
    seen = link(clip)
    return Path(bridge(clip, seen.rows, seen.points), seen.rows)
