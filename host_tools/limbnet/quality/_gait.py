"""Findings about the strides."""

from collections import Counter
from collections.abc import Iterator, Sequence

from limbnet.gait._strides import Stride
from limbnet.quality._types import Finding, Level
from limbnet.session import Session

FEW_STRIDES = 10  # per leg: means of fewer vary noticeably from one walk to the next


def gait_findings(session: Session, strides: Sequence[Stride]) -> Iterator[Finding]:
    steady = Counter(stride.side for stride in strides if stride.steady)
    if steady and any(steady[stride.side] < FEW_STRIDES for stride in strides):
        yield Finding("few_strides", Level.NOTE, gait=True, values={"count": FEW_STRIDES})
