from array import array
from itertools import product

import numpy as np

from limbfw import config
from limbfw.body import Body, sums
from limbfw.model import QUAT_ONE
from limbnet import quaternions
from limbnet.angles._alignment import as_records
from limbnet.simulation.wearer._skeleton import FORWARD, LEFT, UP, about, chain
from tests.firmware.body.wearer import interrupted, walking


def drive(rows, **settings):
    """Use the same frames for the stand, the move and the angles."""
    body = Body(config.complete(settings))
    tremor = array("i", [0] * 7 * sums.STAND_SLOTS)
    for row in rows:
        body.add_stand(row, 127)
        sums.add_stand(tremor, row, 127, 0, 4)
    body.end_stand()
    for row in rows:
        body.add_move(row, 127)
    body.end_move()
    for row in rows:
        body.update(row, 127, 0)
    body.read_directions(array("h", [0] * 21))


def frame(quats, value=0):
    return array("h", [round(part) for quat in quats for part in (*(quat * QUAT_ONE), *[value] * 6)])


def case_walk_with_a_reset():
    session = interrupted(walking()[1], "left_shank", 720, 730, heading_deg=175, settling=40)
    records, present, settling = as_records(session.tracks)
    body = Body(session.config)
    for i in range(60):
        body.add_stand(records[i].data, present[i])
    body.end_stand()
    for i in range(500, 700):
        body.add_move(records[i].data, present[i], settling[i])
    body.end_move()
    for i in range(700, 900):
        body.update(records[i].data, present[i], settling[i])


def case_full_scale():
    rows = [array("h", [a, b, a, b, b, a, b, c, c, c] * 7) for a, b, c in product((-32768, 0, 32767), repeat=3)]
    unit = quaternions.normalise([1, 1, -1, 1])
    drive([*rows, *[frame([unit] * 7, value) for value in (32767, -32768)] * 20], stand="button")


def case_right_angles_and_gimbal_lock():
    turns = [chain(about(UP, a), about(LEFT, b), about(FORWARD, c)) for a, b, c in product((0, 90, 180, -90), repeat=3)]
    drive([frame([turns[i * step % 64] for step in range(7)]) for i in range(64)])


def case_any_attitude_and_length():
    random = np.random.default_rng(0)
    quats = quaternions.normalise(random.normal(size=(150, 7, 4))) * random.uniform(0.96, 1.04, (150, 7, 1))
    drive([frame(row, random.integers(-32768, 32768)) for row in quats], stand_offsets_deg={"left_hip_flexion": 90})
