"""A session's exercise sets: those that the therapist named, and those recognised in the rest."""

from collections.abc import Mapping, Sequence

from limbnet.angles._joints import complete_angles
from limbnet.errors import LimbnetError
from limbnet.exercises._definitions import UNNAMED, Definition, definition_named, load_definitions
from limbnet.exercises._measuring import measured
from limbnet.exercises._recognition import enough, outside, recognise, variant_of
from limbnet.exercises._search import WHOLE_LOG, Search
from limbnet.exercises._sets import ExerciseSet, Repetition
from limbnet.exercises._signals import SIDES, segments_behind
from limbnet.exercises._tally import Group, sets_of
from limbnet.gait import Stride, find_strides
from limbnet.logs._marks import Choice, choices
from limbnet.session import Floats, Session

__all__ = ["HEEL_SLIDE", "SIT_TO_STAND", "SQUAT", "ExerciseSet", "Repetition", "find_sets"]

SQUAT, SIT_TO_STAND, HEEL_SLIDE = "squat", "sit_to_stand", "heel_slide"
_SURELY_ANOTHER = 3  # repetitions
_CHANGEOVER_S = 2.5  # without such a pause, repetitions that look different are still one exercise


def find_sets(
    session: Session,
    angles: dict[str, Floats] | None = None,
    strides: list[Stride] | None = None,
    *,
    exercise: str | None = None,
    side: str | None = None,
    definitions: Mapping[str, Definition] | None = None,
) -> list[ExerciseSet]:
    """Every set, in order. Given `exercise`, only the sets of that one; given `side`, only that leg's.

    An exercise that was chosen during the session is counted as that. Pass `angles` and `strides` if they are at
    hand, to save computing them.
    """
    definitions = load_definitions() if definitions is None else definitions
    wanted = definition_named(exercise, definitions) if exercise is not None else None
    if side not in (None, *SIDES):
        raise LimbnetError(f"there is no side {side!r}. Choose left or right.")
    angles = complete_angles(session) if angles is None else angles
    search = Search(session, angles, find_strides(session) if strides is None else strides)
    marked = [one for one in choices(session, definitions) if one.kind == "exercise" and one.name]
    if wanted:
        _check_sensors(search, wanted, [side] if side else SIDES)
        marked = [one for one in marked if one.name == wanted.name]

    sets = [one for choice in marked for one in _chosen(search, definitions[choice.name or ""], choice)]
    if not wanted:
        # A choice that was never ended must not hide the exercises that came after it.
        taken_s = [(one.start_s - 1, one.end_s + 1) for one in sets]
        for definition, groups in recognise(search, definitions.values(), taken_s):
            sets.append(measured(definition, search.signals, groups, variant_of(search, definition, groups)))
    elif not sets:
        sets = _named(search, wanted, definitions, [side] if side else SIDES)
    return sorted((one for one in sets if side is None or side in one.sides), key=lambda one: one.start_s)


def _check_sensors(search: Search, definition: Definition, sides: Sequence[str]) -> None:
    if not any(search.signal_for(definition, side) for side in sides):
        signals = (definition.moves[-1], *definition.also_needs)
        segments = dict.fromkeys(part for signal in signals for part in segments_behind(signal, sides[0]))
        raise LimbnetError(
            f"{search.session.name} does not measure what {definition.name} moves. Record it again, keeping still at "
            f"the start, with sensors on {', '.join(segments)}{', or the same on the right' if sides[1:] else ''}."
        )


def _as_named(search: Search, definition: Definition, groups: list[Group], target_deg: float | None) -> ExerciseSet:
    variant = variant_of(search, definition, groups)
    return measured(definition, search.signals, groups, variant, named=True, target_deg=target_deg)


def _chosen(search: Search, definition: Definition, choice: Choice) -> list[ExerciseSet]:
    """What the live counter counted."""
    moves = search.moves(definition, (choice.start_s, choice.end_s), [choice.side] if choice.side else SIDES)
    return [_as_named(search, definition, groups, choice.target_deg) for groups in sets_of(definition, moves)]


def _named(
    search: Search, wanted: Definition, definitions: Mapping[str, Definition], sides: Sequence[str]
) -> list[ExerciseSet]:
    """The therapist's word holds for every movement that could be this exercise, unless the log plainly has others."""
    found = recognise(search, definitions.values())
    own_s = [one.span_s for one in found if one.definition is wanted]
    others = (one for one in found if one.definition.name not in (wanted.name, UNNAMED))
    others_s = [
        (start, end)
        for start, end in (one.span_s for one in others if own_s and len(one.groups) >= _SURELY_ANOTHER)
        if all(max(start - own_end, own_start - end) > _CHANGEOVER_S for own_start, own_end in own_s)
    ]
    moves = [group[0] for group in outside(((move,) for move in search.moves(wanted, WHOLE_LOG, sides)), others_s)]
    return [_as_named(search, wanted, groups, None) for groups in sets_of(wanted, moves) if enough(groups)]
