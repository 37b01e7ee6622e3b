import re
from dataclasses import replace

import pytest

from limbnet.gait import summarise_gait
from limbnet.gait._strides import MARKS
from limbnet.report.page import render
from limbnet.report.summary import summarise
from limbnet.report.wording import Words
from tests.host.report.sessions import FEET, walk_and_squats


@pytest.mark.parametrize("language", ["en", "es"])
def test_every_stride_is_accounted_for(language):
    session = walk_and_squats(FEET)
    summary = summarise(session)
    marks = iter(MARKS)
    strides = [replace(s, **{mark: True}) if s.steady and (mark := next(marks, "")) else s for s in summary.strides]
    page = render([replace(summary, strides=strides, gait=summarise_gait(session, strides))], Words(language), None)

    rows = re.findall(r'data-strides="(\w+)">.*?<td>(\d+)</td>\s*<td>(\d+)</td>', page, re.DOTALL)
    counts = {name: (int(left), int(right)) for name, left, right in rows}
    assert counts.keys() == {"found", "analysed", *MARKS} - {"stopping"}
    assert sum(counts["found"]) == len(strides)
    assert counts.pop("found") == tuple(sum(column) for column in zip(*counts.values(), strict=True))
    assert sum(counts["analysed"]) == sum(stride.steady for stride in strides)
    assert 'id="gait-turns"' in page
    assert 'data-measure="contact_angle_deg"' in page
