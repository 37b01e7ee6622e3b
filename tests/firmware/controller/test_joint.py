import pytest

from limbfw.controller import frames, settings
from limbfw.controller.joint import Joint

KNEE = {"angle": "left_knee_flexion"}


class HeldMotor:
    """A joint that the test moves by hand. It trembles by a count, so that it never seems stuck."""

    def __init__(self):
        self.tripped, self.effort, self.pending, self._tremor = False, None, 0, 1

    def take_counts(self):
        self._tremor = -self._tremor
        moved, self.pending = self.pending + self._tremor, 0
        return moved

    def encoder_plugged(self):
        return True

    def drive(self, thousandths):
        self.effort = thousandths

    def release(self):
        self.effort = None


def armed(**chosen):
    motor = HeldMotor()
    joint = Joint(motor, settings.complete(KNEE | chosen))
    joint.step(3000)
    assert (joint.state, motor.effort) == (frames.RELEASED, None)
    joint.press()
    return joint, motor


def test_effort_and_target_keep_to_their_limits_and_the_integral_does_not_wind_up():
    joint, motor = armed(most_effort=0.5, most_deg=40)
    for _ in range(2000):
        joint.step(12_000)
        assert abs(motor.effort) <= 500
    assert (joint.target, motor.effort) == (3500, 500)
    motor.pending = 39 * 40
    joint.step(12_000)
    assert motor.effort < 150


def test_it_joins_a_distant_reference_gently():
    joint, _ = armed()
    for _ in range(20):
        joint.step(6000)
    assert joint.target == pytest.approx(1000, abs=5)


@pytest.mark.parametrize("degrees", [71, -11])
def test_it_lets_go_beyond_its_range_until_it_is_armed_again(degrees):
    joint, motor = armed()
    joint.step(0)
    motor.pending = degrees * 40
    joint.step(0)
    assert (joint.state, motor.effort) == (frames.OUT_OF_RANGE, None)
    motor.pending = -degrees * 40
    joint.step(0)
    assert motor.effort is None
    joint.press()
    joint.step(0)
    assert joint.state == frames.DRIVING


def test_the_button_lets_go():
    joint, motor = armed()
    joint.step(1000)
    joint.press()
    joint.step(1000)
    assert (joint.state, motor.effort) == (frames.RELEASED, None)


@pytest.mark.parametrize(
    ("chosen", "named"),
    [
        ({"most_deg": 60}, "angle is None"),
        (KNEE | {"most_effort": 90}, "most_effort is 90"),
        (KNEE | {"gain": 1}, "no setting 'gain'"),
        (KNEE | {"counts_per_deg": 0}, "too few"),
        (KNEE | {"least_deg": 0, "most_deg": 9}, "too close"),
    ],
)
def test_bad_settings_are_named(chosen, named):
    with pytest.raises(ValueError, match=named):
        settings.complete(chosen)
