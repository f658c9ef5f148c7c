"""Takes out of the graphics whatever people and the goal frame hide.

Each picture is judged alone, so a frame looks the same wherever drawing started.
"""

from overlays.occlusion.goal_frame import GoalFrames
from overlays.occlusion.people import People

__all__ = ["GoalFrames", "People"]
