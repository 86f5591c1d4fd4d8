from tests.support import Stepper, looking


def test_advice_eases_depth_to_its_floor_holds_when_unknown_and_recovers():
    stepper = Stepper(focal_m=1.0, rest_after_s=20)
    assert stepper.run(5, lambda t: looking(t, 1, True))[-1]["advice"]["depth_scale"] == 1
    near = stepper.run(30, lambda t: looking(t, 0.3, True))[-1]
    assert near["advice"] == {"depth_scale": 0.3, "rest": True}
    assert stepper.run(10)[-1]["advice"]["depth_scale"] == 0.3
    recovered = stepper.run(60, lambda t: looking(t, 1, True))[-1]
    assert recovered["advice"] == {"depth_scale": 1, "rest": False}
