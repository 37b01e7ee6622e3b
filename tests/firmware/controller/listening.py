"""Plays a session's records to one leg of the controller, as the frames that a node would send."""

import struct

import numpy as np

from limbfw.controller.frames import PHASE_NAMES
from limbfw.controller.modes import PARTS
from limbfw.model import ACC_PER_G, GYR_PER_DPS, QUAT_ONE
from limbnet.session import GRAVITY


def send(leg, place, tick, record, inputs=None):
    if inputs is not None:
        leg.hear(place, 3, bytearray(struct.pack("<BB3H", tick & 255, 7, *inputs)), tick & 0x7FFF)
    for part, extra in enumerate((1 if inputs is None else 33, record[0] & 255, record[0] >> 8 & 255)):
        frame = struct.pack("<BB3h", tick & 255, extra, *record[1 + 3 * part : 4 + 3 * part])
        leg.hear(place, part, bytearray(frame), tick & 0x7FFF)


def _records(track):
    values = np.hstack([track.quat * QUAT_ONE, track.acc / GRAVITY * ACC_PER_G, track.gyr * GYR_PER_DPS])
    return np.nan_to_num(values).round().clip(-32767, 32767).astype(int).tolist()


def play(leg, session, side, parts=("foot",), first_tick=0, volts=None):
    """Returns the phase's name and the mode after each frame. `volts` go with the last part."""
    tracks = {PARTS.index(part): session.tracks[f"{side}_{part}"] for part in parts}
    records = {place: (_records(track), track.present) for place, track in tracks.items()}
    phases, modes = [], []
    for frame in range(len(session.time_s)):
        for place, (rows, present) in records.items():
            wired = volts is not None and PARTS[place] == parts[-1]
            inputs = [round(value / 3.3 * 65535) for value in volts[frame]] if wired else None
            if present[frame]:
                send(leg, place, first_tick + frame, rows[frame], inputs)
        phases.append(PHASE_NAMES[leg.phase])
        modes.append(leg.mode)
    return phases, modes


def forces_v(time_s, strides, side, preload_v=0.0):
    """Heel, forefoot and EMG: the heel is loaded from contact to heel-off, the forefoot from foot flat to toe-off."""
    volts = np.full((len(time_s), 3), (2.6, 2.4, 0.2))
    own = [stride for stride in strides if stride.side == side]
    for stride in own:
        volts[(time_s >= stride.contact_s) & (time_s < stride.foot_flat_s), 1] = preload_v
        volts[(time_s >= stride.heel_off_s) & (time_s < stride.next_contact_s), 0] = preload_v
        volts[(time_s >= stride.toe_off_s) & (time_s < stride.next_contact_s), 1] = preload_v
    return volts
