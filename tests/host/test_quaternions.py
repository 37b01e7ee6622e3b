import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbnet import quaternions

RNG = np.random.default_rng(0)
FIRST, SECOND = quaternions.normalise(RNG.normal(size=(2, 11, 4)))
VECTORS = RNG.normal(size=(11, 3))


def peer(quats):
    return Rotation.from_quat(np.roll(quats, -1, axis=-1))


def test_they_agree_with_scipy():
    assert quaternions.to_matrix(FIRST) == pytest.approx(peer(FIRST).as_matrix())
    assert quaternions.rotate(FIRST, VECTORS) == pytest.approx(peer(FIRST).apply(VECTORS))
    product = quaternions.multiply(FIRST, quaternions.conjugate(SECOND))
    assert peer(product).as_matrix() == pytest.approx((peer(FIRST) * peer(SECOND).inv()).as_matrix())
    turns = quaternions.from_rotation_vector(VECTORS)
    assert peer(turns).as_matrix() == pytest.approx(Rotation.from_rotvec(VECTORS).as_matrix())


def test_running_product_is_the_loop():
    expected = [FIRST[0]]
    for turn in FIRST[1:]:
        expected.append(quaternions.multiply(expected[-1], turn))
    assert quaternions.running_product(FIRST) == pytest.approx(np.array(expected))


def test_from_gravity_takes_any_reading_to_up():
    readings = np.vstack([VECTORS, [0, 0, -2], [0, 0, 2]])
    up = quaternions.rotate(quaternions.from_gravity(readings), quaternions.normalise(readings))
    assert up == pytest.approx(np.tile([0, 0, 1], (13, 1)))


def test_continuous_undoes_flips():
    smooth = quaternions.from_rotation_vector(np.outer(np.arange(11), [0, 0, 1]))
    signs = np.array([1, -1, -1, 1, -1, 1, 1, 1, -1, -1, 1])[:, None]
    assert quaternions.continuous(smooth * signs) == pytest.approx(smooth)
