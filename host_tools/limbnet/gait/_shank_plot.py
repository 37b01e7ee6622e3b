"""Draw the ankles' paths from above, and their height."""

from pathlib import Path

from matplotlib.figure import Figure

from limbnet.gait._shank import AnklePath

_STYLES = {"left": ("#0072b2", "-"), "right": ("#d55e00", "--")}


def draw_paths(paths: list[AnklePath], file: Path) -> None:
    """The file's extension chooses the format."""
    figure = Figure(figsize=(9, 6), layout="constrained")
    above, height = figure.subplots(2, 1)
    lines = {}
    for path in paths:
        colour, style = _STYLES[path.side]
        ahead, aside, up = path.position_m.T
        (lines[f"{path.side} ankle"],) = above.plot(ahead, aside, color=colour, linestyle=style)
        above.plot(ahead[-1], aside[-1], "o", color=colour)
        height.plot(path.time_s, 100 * up, color=colour, linestyle=style)
    above.set(title="From above: each walk starts at 0 and ends at a dot", xlabel="ahead (m)", ylabel="to the left (m)")
    above.set_aspect("equal", adjustable="datalim")
    height.set(title="Height since the start of the walk", xlabel="time (s)", ylabel="height (cm)")
    for axes in (above, height):
        axes.grid(alpha=0.3)
    if lines:
        above.legend(lines.values(), lines.keys(), loc="upper right")
    figure.savefig(file, dpi=100)
