"""The moments at which a Body's segments get their zero and their axes. Floating point, outside the sample loop."""

from math import cos, sin

from micropython import const

from limbfw import events, model
from limbfw.body import axes, joints, sums, verdicts
from limbfw.body.joints import BIAS, ZERO
from limbfw.body.poses import ANY_POSE, SITTING, STAND_FRAMES, STANDING
from limbfw.storage.layout import NO_SEGMENT

_TYPING = const(False)
if _TYPING:
    from typing import Any

_YOUNG_GAIN = const(111_848)  # Q24: 1.5 s
_AS_IT_STARTED = const(850)  # cos 34°, Q10
_LEGS = const(0b1111110)
_THIGHS_AND_SHANKS = const(0b0110110)
_BELOW_A_LEG_SEGMENT = const(0b1101100)


def end_stand(body: "Any") -> None:
    _reset(body)
    accs = _gravities(body)
    body.pose_guessed = body.pose == ANY_POSE
    if body.pose_guessed:
        pose = axes.find_pose([body.axes_of(segment) for segment in range(7)], accs, ANY_POSE)
        body.pose = STANDING if pose == ANY_POSE else pose
    cut_short = body.auto and body.still_frames < STAND_FRAMES
    body.auto = True
    body.unzeroed = body.seen
    _zero(body, accs, body.seen, body.pose)
    # Feet stay down in squats, and what lies need not move.
    body.awaited = body.segments & _THIGHS_AND_SHANKS & ~(axes.RECLINED[body.pose] & body.credible)
    for segment in range(7):
        count = body.stand[segment * sums.STAND_SLOTS + sums.COUNT]
        restless = body.stand[segment * sums.STAND_SLOTS + sums.RESTLESS]
        rate = [body.rows[segment][joints.GYR_ZERO + axis] - BIAS for axis in range(3)]
        bias = axes.unlearned_bias(rate, body.axes_of(segment), count, body.config["filter"]["kind"])
        if body.unzeroed >> segment & 1:
            body.note(events.MISSED_STAND, segment)
        # Pressing the button jolts the hub, so a few restless frames are allowed.
        elif restless * 8 > count or (cut_short and body.moving >> segment & 1):
            body.note(events.MOVED_DURING_STAND, segment)
        elif bias:
            body.note(events.GYRO_BIASED, segment, bias)


def end_move(body: "Any") -> None:
    move = [value - ZERO for value in body.move]
    stepping = sums.is_stepping(move, 0)
    for thigh in (1, 4) if body.pose_guessed and body.pose else ():
        # A thigh that walks as it started, or turns about the wrong axis, was upright with its sensor turned.
        if stepping:
            upright = verdicts.mean(move, thigh, sums.LEAN + 2) > _AS_IT_STARTED
        else:
            upright = verdicts.judge(move, thigh, 1, body.pose, False)[1] > verdicts.NOT_SHOWN
        if upright:
            body.credible &= ~axes.RECLINED[body.pose]
            body.pose = STANDING
            break
    body.zero_pose = body.pose
    body.reclined = axes.RECLINED[body.pose]
    _align(body, move, stepping, False)
    sitting = body.pose == SITTING
    for index, name in enumerate(model.ANGLES):
        # The offsets are those of a straight body, and say nothing of how it sits.
        offset = 0 if sitting else round(100 * body.config["stand_offsets_deg"].get(name, 0))
        body.vectors[3 * index + 2] = offset + BIAS
        body.start_angles[index] = offset + 9000 * (sitting and index % 5 in (0, 3))


def align_late(body: "Any") -> None:
    _align(body, [value - ZERO for value in body.move], sums.is_stepping(body.move), True)


def zero_late(body: "Any") -> None:
    _zero(body, _gravities(body), body.unzeroed, body.pose)


def rezero(body: "Any") -> None:
    """Take a new zero, unless the wearer is neither standing nor in the starting pose."""
    accs = _gravities(body)
    pose = axes.find_pose([body.axes_of(segment) for segment in range(7)], accs, body.pose)
    body.still_frames = 0
    body.rezeroing += 1  # so that giving up is named
    if pose != ANY_POSE:
        _zero(body, accs, 127, pose)
        # A strap that slipped round the limb shows only in the next steps.
        body.unshown |= body.segments & _LEGS
        body.rezeroing, body.rezeroed, body.zero_pose = 0, True, pose
        body.note(events.REZEROED, NO_SEGMENT, pose)


def _reset(body: "Any") -> None:
    """Every segment as its mounting states, and no heading known."""
    for segment, name in enumerate(model.SEGMENTS):
        row = body.rows[segment]
        for slot in range(joints.ROW):
            row[slot] = BIAS if slot < joints.SURGE or joints.GYR_ZERO <= slot < joints.FACED else 0
        for slot in range(joints.FACED, joints.SPARE):
            row[slot] = ZERO
        row[joints.HEADING] = row[joints.HEADING + 1] = ZERO
        row[joints.ABSENT] = joints.LONG_ABSENCE_FRAMES
        _set_axes(body, segment, axes.from_stand([0, 0, 0], body.config["mounting"][name])[0])


def _set_axes(body: "Any", segment: int, rows: list) -> None:
    for slot, part in enumerate(axes.to_quaternion(rows) + rows):
        body.rows[segment][joints.MOUNT + slot] = round(16384 * part) + BIAS


def _means(body: "Any", segment: int, first: int) -> list:
    own = body.stand[segment * sums.STAND_SLOTS :]
    return [own[first + axis] / own[sums.COUNT] - BIAS for axis in range(3)]


def _gravities(body: "Any") -> list:
    """Each segment's mean acceleration in the stand; None if it was there for too little of it."""
    counts = [body.stand[segment * sums.STAND_SLOTS + sums.COUNT] for segment in range(7)]
    least = min(max(counts), STAND_FRAMES) // 4
    return [_means(body, segment, 0) if counts[segment] > least else None for segment in range(7)]


def _zero(body: "Any", accs: list, wanted: int, pose: int) -> None:
    zeroed = 0
    for segment, acc in enumerate(accs):
        if acc and wanted >> segment & 1:
            lies = axes.RECLINED[pose] >> segment & 1
            level, credible = axes.levelled(body.axes_of(segment), acc, lies, segment)
            _set_axes(body, segment, axes.reclined(level, lies & body.reclined >> segment))
            for axis, rate in enumerate(_means(body, segment, 3)):
                body.rows[segment][joints.GYR_ZERO + axis] = round(rate) + BIAS
            for slot in range(sums.MOVE_SLOTS):
                body.move[segment * sums.MOVE_SLOTS + slot] = ZERO
            body.credible |= credible << segment
            zeroed |= 1 << segment
    body.unzeroed &= ~zeroed
    body.roughly_level &= ~zeroed
    body.unshown |= zeroed & ~body.segments
    body.segments |= zeroed
    body.still_frames = body.tries = 0

    # The pose is neutral by definition, so it gives these segments' joints their headings too.
    renewed = zeroed | zeroed << 1 & _BELOW_A_LEG_SEGMENT | joints.HIPS * (zeroed & 1)
    for segment, row in enumerate(body.rows):
        if renewed >> segment & 1:
            row[joints.ABSENT] = joints.LONG_ABSENCE_FRAMES
    present = joints.find_poses(body.state, body.records, body.present) if zeroed else 0
    renewed &= joints.follow_headings(body.state, present & body.segments, 0)
    for segment, row in enumerate(body.rows):
        if renewed >> segment & 1:
            row[joints.DOUBT] = 0
            row[joints.YOUNG_GAIN] = _YOUNG_GAIN


def _align(body: "Any", move: list, stepping: bool, late: bool) -> None:
    """Turn the segments whose axes are not yet shown, and their joints' headings with them."""
    turns = [0.0] * 7
    for segment in range(7):
        if body.unshown >> segment & 1:
            turns[segment] = _turn(body, move, segment, stepping, late)
        elif (body.unzeroed & ~body.segments) >> segment & 1 and stepping:
            _level_by_walking(body, move, segment)
    for segment in range(1, 7):
        turn = turns[segment] - turns[0 if segment == 4 else segment - 1]
        row = body.rows[segment]
        if turn or not late:
            # New axes face another way, which is no turn of the wearer's.
            row[joints.FACED] = row[joints.FACED + 1] = 0
        x, y = row[joints.HEADING] - ZERO, row[joints.HEADING + 1] - ZERO
        row[joints.HEADING] = round(x * cos(turn) - y * sin(turn)) + ZERO
        row[joints.HEADING + 1] = round(x * sin(turn) + y * cos(turn)) + ZERO


def _turn(body: "Any", move: list, segment: int, stepping: bool, late: bool) -> float:
    bit = 1 << segment
    turn, verdict = verdicts.judge(move, segment, body.credible & bit, STANDING if late else body.pose, stepping, late)
    shown = verdict in (verdicts.SHOWN, events.MOUNTING_OVERRULED)
    if late:
        if stepping and not segment and verdict == events.MOUNTED_WRONGLY:
            body.note(verdict, segment)
        # Without steps, a movement may be about any axis, so it can only mend a mounting that is wrong.
        telling = (shown and stepping) or verdict == events.MOUNTING_OVERRULED
        if not telling or verdicts.mean(move, segment, sums.LEAN + 2) < sums.UPRIGHT:
            return 0
    if verdict > verdicts.NOT_SHOWN:
        missed = verdict == events.TOO_LITTLE_MOVEMENT and body.lost & bit
        body.note(events.MISSED_MOVE if missed else verdict, segment)
    rows = axes.reclined(axes.turned(body.axes_of(segment), turn), not late and body.reclined >> segment & 1)
    if shown and (stepping or not body.roughly_level & bit):
        body.unshown ^= bit
        if body.roughly_level & bit:
            sure = body.segments & ~body.unzeroed & ~body.unshown
            rows = axes.turned(rows, verdicts.walking_dip(move, segment, sure >> verdicts.twin_of(segment) & 1), 6)
            body.roughly_level ^= bit
            body.segments |= bit
    _set_axes(body, segment, rows)
    return turn


def _level_by_walking(body: "Any", move: list, segment: int) -> None:
    """No still moment has come, so take the mean in walking. A leg's next steps say how far that leans."""
    if move[segment * sums.MOVE_SLOTS + sums.PATH] > sums.ENOUGH_PATH // 3:
        rows = body.axes_of(segment)
        up = [sum(verdicts.mean(move, segment, sums.LEAN + i) * rows[3 * i + j] for i in range(3)) for j in range(3)]
        rows, credible = axes.levelled(rows, up, 0, segment)
        _set_axes(body, segment, rows)
        body.credible |= credible << segment
        body.unshown |= 1 << segment
        body.roughly_level |= 1 << segment & _LEGS
        body.segments |= segment == 0
