"""The numbers of the flight fit. docs/tracker.md has the method.

Those marked [fitted] were chosen by `python -m benchmarks.flights --fit`. The others are guesses from the physics,
checked on real flights and the fit clips, unless a line says otherwise.

Units are in the names, a `rate` is per second, `odds` are natural logs, and pixels are those of a picture 1080 high.
"""

from dataclasses import dataclass

from tracker.default.settings import DefaultSettings
from tracker.physics import BOUNCE_SPIN, CONTROL, DRIVE, LOFT, LOOP, VOLLEY, Spin, Strike

_UNSEEN_STRIKE = Strike(0.0, 12.0, 0.0, 7.0, Spin(0.06, 0.1, 0.1))


@dataclass(frozen=True)
class HindsightSettings:
    # Sightings.
    least_noise_px: float = 1.0
    noise_m: float = 0.02
    blur_s: float = 0.002
    independent_per_s: float = 8.0  # errors last from frame to frame, so a second is worth only this many [fitted]

    # Splitting the path in the picture.
    kink_odds: float = 2.0
    jerk_noise: float = 3.0  # the spread of acceleration, in m/s^2, that builds up in a second

    # Flying. A lift coefficient of 0.1 is a spin of 0.1 at 19 m/s, and 0.3 is about the most.
    drag_spread_per_m: float = 0.002
    bounce_spin: Spin = BOUNCE_SPIN

    # Rolling.
    braking_mps2: float = 0.8
    braking_spread_mps2: float = 1.0
    hop_m: float = 0.03
    wobble_m: float = 0.03  # how far a rolling ball strays from a smooth path
    held_wobble_m: float = 0.1
    held_odds: float = 0.0
    most_independent: float = 100
    several_per_s2: float = 0.5
    several_mps: float = 4.0
    online_m: float = 1.3  # how far from the online estimate an arc is expected [fitted]
    online_sigmas: float = 1.2  # added to that, in the estimate's sigmas; scaled to suit ISSIA
    online_wrong_odds: float = -2.0  # that it has the wrong depth altogether, where no contact explains its arcs
    dribble_odds: float = 3.0
    online_odds: float = 1.5  # for rolling or flying as the online track does, which has weighed more of the picture

    # Contacts.
    joint_m: float = 0.08  # how well two arcs meet
    touch_rate: float = 4.0  # right at a player
    reach_m: float = 0.45  # [fitted]
    jump_m: float = 0.15  # the mean and the spread of how far a header's feet are off the grass
    unseen_touch_rate: float = 0.03
    unwatched_touch_rate: float = 0.5  # where no player could have been seen
    goal_rate: float = 20.0  # right at the woodwork or the net
    swerve_rate: float = 0.3
    swerve_mps: float = 1.5
    loft_share: float = 0.4  # touches at the feet that lift the ball; set to suit ISSIA
    control_share: float = 0.5  # of touches
    drive_share: float = 0.6  # of the other touches: those that keep the ball low
    control: Strike = CONTROL
    drive: Strike = DRIVE
    loft: Strike = LOFT
    volley: Strike = VOLLEY
    loop: Strike = LOOP
    unknown: Strike = _UNSEEN_STRIKE

    # Output.
    sigma_gain: float = 1.2
    sigma_floor_m: float = DefaultSettings.sigma_floor_m
    speed_floor_share: float = 0.03  # of a speed: what no fit knows, such as the error of the camera's scale
    rival_share: float = 0.3  # of the distance to the online estimate, which counts towards sigma
    unseen_sigma_mps: float = 1.5
    free_miss_px: float = 3.0  # a curve that misses a detection by more is drawn to within this
    farthest_miss_px: float = 10.0  # a curve that misses more than a few of its detections by this is split
