"""A bill as tables, as a plot and as files."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from v2xgym.evaluation.bills.months import SERVED_SHARE
from v2xgym.evaluation.files import as_csv, as_json, as_png
from v2xgym.evaluation.reports.tables import Sheet
from v2xgym.paths import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = ["Energy\ncost", "Demand\ncharge", "Bill", "Peak\nkW", "Unmet\nkWh", "Drivers\nserved"]
_MOST_TICKS = 12


def _variants(results: dict[str, Any]) -> list[dict[str, Any]]:
    return results.get("variants") or [{"value": None, "policies": results["policies"]}]


def _cells(figures: dict[str, Any]) -> list[str]:
    money = (f"{figures[key]:z,.2f}" for key in ("energy_cost", "demand_cost", "bill"))
    share = "-" if figures["served_share"] is None else f"{figures['served_share']:.1%}"
    return [*money, f"{figures['peak_kw']:z,.1f}", f"{figures['unmet_kwh']:z,.0f}", share]


def bill_sheets(results: dict[str, Any]) -> list[Sheet]:
    """A table of each policy's months, unless a key is varied, and then one of the totals."""
    key, variants = results.get("vary"), _variants(results)
    sheets = [
        Sheet(name, ["Month", *_HEADINGS], [[_label(month), *_cells(month)] for month in own["months"]], [])
        for name, own in results.get("policies", {}).items()
    ]
    rows = [
        [*[str(variant["value"])] * bool(key), name, *_cells(own["total"])]
        for variant in variants
        for name, own in variant["policies"].items()
    ]
    months = variants[0]["policies"]["oracle"]["months"]
    currency = f", in {results['currency']}" if results["currency"] else ""
    title = f"{results['config']}: the bill from {months[0]['month']} to {months[-1]['month']}{currency}"
    headings = [*[str(key)] * bool(key), "Policy", *_HEADINGS]
    return [*sheets, Sheet(title, headings, rows, _notes(results), 1 + bool(key))]


def _label(month: dict[str, Any]) -> str:
    return month["month"] + "*" * (month["days_covered"] < month["days"])


def _notes(results: dict[str, Any]) -> list[str]:
    variants = _variants(results)
    policies = variants[0]["policies"]
    notes = [
        "The oracle knows the future. It minimises the bill plus the costs of unmet energy, wear and carbon.",
        f"A driver is served who finds a free port and gets {SERVED_SHARE:.0%} of the energy needed.",
    ]
    months = policies["oracle"]["months"]
    if partial := [
        f"{one['month']} ({one['days_covered']} of {one['days']} days)"
        for one in months
        if _label(one)[-1] == "*"
    ]:
        notes.append(f"* Covered only in part, with the whole month's demand price: {', '.join(partial)}.")
    for name, own in policies.items():
        if seen := [month["month"] for month in own["months"] if month["days_trained_on"]]:
            which = "every month" if len(seen) == len(months) > 1 else ", ".join(seen)
            notes.append(
                f"{name} was trained or fitted on dates in {which}, so its bill there is no held-out result."
            )
    unproven = {
        f"{month['month']} ({month['status']})"
        for variant in variants
        for month in variant["policies"]["oracle"]["months"]
        if month["status"] != "optimal"
    }
    if unproven:
        notes.append(
            f"The oracle's plan is not proven optimal in {', '.join(sorted(unproven))}; raise --time-limit."
        )
    return notes + results["notes"]


def write_bill(out: Path, results: dict[str, Any]) -> None:
    # The JSON comes first, as it marks the other files as this run's.
    write_atomically(out / "results.json", as_json(results))
    varied = results.get("vary")
    rows = [
        ({"key": varied, "value": variant["value"]} if varied else {})
        | {"policy": name}
        | {key: value for key, value in month.items() if key not in ("status", "least_cost")}
        | {"status": month.get("status")}
        for variant in _variants(results)
        for name, own in variant["policies"].items()
        for month in own["months"]
    ]
    write_atomically(out / "months.csv", as_csv(rows))
    write_atomically(out / "bill.png", as_png(plot_bill(results)))


def plot_bill(results: dict[str, Any]) -> "Figure":
    """Each policy's bill, peak, unmet energy and drivers served: by month, or by the value that is varied."""
    from matplotlib.figure import Figure  # it is slow to import

    from v2xgym.envs.plots.day import policy_styles
    from v2xgym.envs.plots.parts import shortened

    key, variants = results.get("vary"), _variants(results)
    if key:
        points = {
            name: [one["policies"][name]["total"] for one in variants] for name in variants[0]["policies"]
        }
        labels = [one["value"] for one in variants]
    else:
        points = {name: own["months"] for name, own in results["policies"].items()}
        labels = list(map(_label, points["oracle"]))
    are_numbers = all(isinstance(label, int | float) for label in labels)
    places = labels if are_numbers else list(range(len(labels)))
    order = sorted(range(len(places)), key=places.__getitem__)
    currency = f", {results['currency']}" if results["currency"] else ""
    panels = {
        "bill": (f"Energy cost plus demand charge{currency}", 1),
        "unmet_kwh": ("Unmet energy, kWh", 1),
        "peak_kw": ("Billed peak, kW", 1),
        "served_share": ("Drivers served, %", 100),
    }
    figure = Figure(figsize=(12, 7), layout="constrained")
    styles = policy_styles(list(points))
    ticks = order[:: -(-len(order) // _MOST_TICKS)]
    for axes, (name, (title, factor)) in zip(figure.subplots(2, 2).ravel(), panels.items(), strict=True):
        for policy, own in points.items():
            values = [None if own[row][name] is None else factor * own[row][name] for row in order]
            size = 8 if policy == "oracle" else 4
            axes.plot([places[row] for row in order], values, marker="o", markersize=size, **styles[policy])
        axes.set_title(title, loc="left", fontsize=10, parse_math=False)
        shown = [shortened(str(labels[row])) for row in ticks]
        axes.set_xticks([places[row] for row in ticks], shown, rotation=0 if key else 45, parse_math=False)
        axes.set_xlabel(key or "", parse_math=False)
        if name != "served_share":  # from 0, and so that rounding errors do not fill the panel
            low, high = min(axes.dataLim.ymin, 0), max(axes.dataLim.ymax, 1)
            axes.set_ylim(low - 0.04 * (high - low), high + 0.06 * (high - low))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    legend = figure.legend(
        axes.lines, ["-"] * len(points), loc="outside lower center", ncols=4, frameon=False
    )
    for text, policy in zip(legend.get_texts(), points, strict=True):
        text.set(text=shortened(policy), parse_math=False)
    is_partial = not key and any(label.endswith("*") for label in labels)
    about = (
        "the whole bill for each value"
        if key
        else "the bill of each month" + " (* covered in part)" * is_partial
    )
    figure.suptitle(f"{shortened(results['config'])}: {about}", x=0.01, ha="left", parse_math=False)
    return figure
