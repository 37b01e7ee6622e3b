"""Every step of a session, also those that make no stride: the first from standing, and those on the spot."""

from collections.abc import Iterable
from dataclasses import dataclass

from limbnet.gait._pieces import Cutter, Piece
from limbnet.gait._strides import swings_by_side
from limbnet.session import Session


@dataclass(frozen=True)
class Step:
    """One swing of one leg."""

    side: str
    toe_off_s: float
    contact_s: float
    length_m: float  # from where this foot stood to where it next stands; NaN from a shank
    turn_deg: float  # left positive
    walking: bool  # false for a step back or aside


def find_steps(session: Session, span_s: tuple[float, float] | None = None) -> list[Step]:
    """The steps whose mid-swing lies in `span_s`, or else all, in order of contact."""
    return steps_in(Cutter(session).pieces(span_s))


def steps_in(pieces: Iterable[Piece]) -> list[Step]:
    steps: list[Step] = []
    for index, piece in enumerate(pieces):
        taken_s = {step.side: step.contact_s for step in steps}
        for side, swings in swings_by_side(piece.session).items():
            for swing in swings:
                middle_s = swing.mid_swing_s + piece.start_s
                if piece.holds(middle_s) and middle_s > taken_s.get(side, 0.0 if index else piece.own_s[0]):
                    times_s = swing.toe_off_s + piece.start_s, swing.contact_s + piece.start_s
                    steps.append(Step(side, *times_s, swing.length_m, swing.turn_deg, swing.walking))
    return sorted(steps, key=lambda step: step.contact_s)
