"""A run's learning curve, as a table, a plot and TensorBoard events."""

import io
from pathlib import Path
from typing import Any

from v2xgym.agents.runs import run_folder
from v2xgym.errors import InputError
from v2xgym.paths import write_atomically


def write_curve(folder: Path, curve: list[dict[str, Any]]) -> None:
    lines = [",".join(curve[0]), *(",".join(str(value) for value in row.values()) for row in curve)]
    write_atomically(folder / run_folder.CURVE, "\n".join([*lines, ""]))


def plot_curve(folder: Path, curve: list[dict[str, Any]], span: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for phase in dict.fromkeys(row["phase"] for row in curve):
        rows = [row for row in curve if row["phase"] == phase]
        axes.plot(
            [row["seconds"] for row in rows], [row["saving"] for row in rows], "o-", markersize=4, label=phase
        )
    axes.set(xlabel="Seconds of training", ylabel=f"Saving over uncontrolled, {span}", xlim=(0, None))
    axes.set_title("Validation days, which no update has seen")
    axes.grid(alpha=0.3)
    axes.legend()
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120)
    write_atomically(folder / run_folder.CURVE_PLOT, image.getvalue())


def tensorboard_writer_class() -> Any:
    """Returns PyTorch's `SummaryWriter`, or raises InputError if TensorBoard is not installed."""
    try:
        from torch.utils.tensorboard import SummaryWriter
    except ImportError:
        raise InputError("TensorBoard logs need the tensorboard extra: pip install tensorboard") from None
    return SummaryWriter
