"""Pictures of a day. Importing this loads Matplotlib."""

from v2xgym.envs.plots.day import plot_day, save_day
from v2xgym.envs.plots.ports import plot_ports

__all__ = ["plot_day", "plot_ports", "save_day"]
