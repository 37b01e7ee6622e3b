"""Tables for the terminal. They are valid Markdown too, so that they can be pasted into a document."""

import math
from collections.abc import Iterable, Sequence


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 2) -> str:
    """Text is set to the left and numbers to the right. An unknown number is a dash."""

    def text(value: object) -> str:
        if isinstance(value, float):
            return f"{round(value, decimals) + 0.0:.{decimals}f}" if math.isfinite(value) else "-"
        return str(value)

    rows = list(rows)
    lines = [list(header), *([text(value) for value in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    left = [all(isinstance(row[column], str) for row in rows) for column in range(len(header))]
    lines.insert(1, ["-" * (width - 1) + ("-" if flush else ":") for width, flush in zip(widths, left, strict=True)])
    template = " | ".join(f"{{:{'<' if flush else '>'}{width}}}" for width, flush in zip(widths, left, strict=True))
    return "\n".join(f"| {template.format(*line)} |" for line in lines)
