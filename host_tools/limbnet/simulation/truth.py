"""A simulated session beside the generated motion that it recorded."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from limbfw.model import ANGLES
from limbnet.output import replacing
from limbnet.session import Session
from limbnet.simulation.wearer import Motion


def rmse_deg(session: Session, motion: Motion, span_s: tuple[float, float] = (0, np.inf)) -> dict[str, float]:
    """For each angle that the hub gave within the span."""
    within = (session.time_s >= span_s[0]) & (session.time_s < span_s[1])
    errors = motion.errors_deg(session.time_s, session.angles)
    known = {name: error[within & np.isfinite(error)] for name, error in errors.items()}
    return {name: float(np.sqrt(np.mean(error**2))) for name, error in known.items() if len(error)}


def draw_against_truth(session: Session, motion: Motion, path: Path) -> None:
    figure = Figure(figsize=(13, 9), layout="constrained")
    panels = figure.subplots(len(ANGLES) // 2, 2, sharex=True, sharey="row")
    for name, panel in zip(ANGLES, panels.T.flat, strict=True):
        panel.plot(motion.time_s, motion.angles[name], color="0.75", linewidth=2.5, label="truth")
        panel.plot(session.time_s, session.angles[name], color="#0b5cad", linewidth=0.9, label="hub")
        panel.set_title(name.replace("_", " "), fontsize=10)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    figure.supxlabel("Time (s); the hub gives angles once alignment is complete")
    figure.supylabel("Angle (°)")
    with replacing(path) as partial:
        figure.savefig(partial, dpi=110)
