"""The bill: each policy plays every date that a hub's files cover, a calendar month at a time."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import joblib

import v2xgym
from v2xgym.baselines.rival import Rival
from v2xgym.baselines.rules.actions import uncontrolled_actions
from v2xgym.config.base import Config
from v2xgym.config.loading import ConfigSource, load_config
from v2xgym.config.meaning import meaning
from v2xgym.config.plain_values import as_json_values
from v2xgym.data.days.requests import Month
from v2xgym.data.problems import Caution, DataWarning
from v2xgym.envs import Episode
from v2xgym.envs.engine.meanings import currency_of
from v2xgym.errors import InputError, naming
from v2xgym.evaluation.adapters.policies import identify, interface_for, is_users_own, name_policies, seeds_of
from v2xgym.evaluation.bills.months import BillMonths, bill_lines, bill_months
from v2xgym.evaluation.files import Journal, claim_folder, header
from v2xgym.evaluation.running.benchmarking import config_label
from v2xgym.evaluation.running.jobs import Jobs, Pool
from v2xgym.evaluation.running.oracle_cache import cache_folder, solve_cached
from v2xgym.evaluation.running.playing import Player
from v2xgym.paths import user_path

BILL_POLICIES = ("uncontrolled", "rule")
_FILES = ("results.json", "months.csv", "bill.png")
_SUMMED = (
    *("energy_cost", "demand_cost", "bill", "cost", "import_kwh", "export_kwh", "curtailed_kwh", "unmet_kwh"),
    *("drivers", "drivers_served"),
)


def bill(
    config: ConfigSource,
    policies: Any = BILL_POLICIES,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float = 60.0,
    progress: bool = True,
    wrapper: Any = None,
) -> dict[str, Any]:
    """Works out a hub's bill for each calendar month, under each policy and under the oracle.

    An interrupted call resumes when it is made again.

    Args:
        config: A hub that has dates, from its files or its tariff. It is given as in `benchmark`.
        policies: As in `benchmark`. The oracle is always added, and each of several seeds has its own bill.
        vary: One key with several values, such as `{"battery.capacity_kwh": [50, 100]}`. Each gets a bill.
        seed: Draws whatever the config generates, such as its vehicles.
        out: A folder for results.json, months.csv and bill.png. With None, nothing is written.
        overwrite: Whether to replace a different bill in `out`.
        workers: The number of local processes. By default every core is used, if the work is slow enough.
        scheduler: The address of a Dask scheduler to run on, in place of `workers`.
        time_limit_s: The oracle's time limit for each month, in seconds.
        progress: Whether to show progress bars on stderr.
        wrapper: A function that wraps the environment for your own policies, or its `module:name`.

    Returns:
        The content of results.json. `results["policies"][name]` has `months` and their `total`. With `vary`,
        each entry of `results["variants"]` has a `value` and its `policies`. docs/bill.md lists every key.

    Raises:
        InputError: If the config is no hub or has no dates, an argument is invalid, a policy does not fit
            the site, or `out` holds a different bill.
    """
    pool = Pool(workers, scheduler, progress)
    if not time_limit_s > 0:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit_s}")
    if not isinstance(seed, int) or not 0 <= seed < 2**63:
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}")
    loaded, (key, values) = load_config(config), _one_key(vary)
    sources = {
        name: source
        for row, given in name_policies(policies).items()
        for name, source in (seeds_of(row, given, Path.cwd()) or {row: given}).items()
    }
    if sources.pop("oracle", "oracle") != "oracle":
        raise InputError("the name oracle is taken by the optimum; give your policy another")
    sources["oracle"] = "oracle"
    sites = []
    for value in values:
        with naming(f"{key}={value}" if key else ""):
            months = bill_months(_changed(loaded, key, value) if key else loaded, seed)
            sites.append(_Site(months, sources, wrapper, f"{key}={value} " if key else ""))
    notes = list(dict.fromkeys(note for site in sites for note in site.months.notes))
    for note in notes:
        if isinstance(note, Caution):
            warnings.warn(str(note), DataWarning, stacklevel=2)
    identity = joblib.hash(repr((meaning(loaded), key, values, seed, list(sources))))
    folder = None if out is None else user_path(out)
    if folder:
        claim_folder(folder, _FILES, identity, overwrite)
    journal = Journal(folder or cache_folder())
    with pool:
        bills = [site.bills(pool, journal, time_limit_s) for site in sites]
    results = header(identity) | {
        "config": config_label(config),
        "currency": currency_of(sites[0].months.site),
    }
    if key:
        variants = [{"value": value, "policies": one} for value, one in zip(values, bills, strict=True)]
        results |= {"vary": key, "variants": variants}
    else:
        results["policies"] = bills[0]
    results |= {"seed": seed, "notes": list(map(str, notes))}
    if folder:
        from v2xgym.evaluation.bills.report import write_bill

        write_bill(folder, results)
    journal.remove()
    return results


def _one_key(vary: Mapping[str, Iterable[Any]] | None) -> tuple[str | None, list[Any]]:
    if not vary:
        return None, [None]
    key, values = next(iter(vary.items())) if isinstance(vary, Mapping) and len(vary) == 1 else ("", None)
    if isinstance(values, str) or not isinstance(values, Iterable) or not (values := list(values)):
        raise InputError("vary takes one key and a list of its values, such as {'connection_kw': [50, 75]}")
    return key, as_json_values(values)


def _changed(config: Config, key: str, value: Any) -> Config:
    """The config with another value at a path such as `battery.max_kw` or `circuits.0.limit_a`."""
    if (key, value) in (("battery.capacity_kwh", 0), ("battery.max_kw", 0)):
        key, value = "battery", None
    keys = config.model_dump(mode="json")
    if key == "monthly_demand_price":
        keys["demand_price"] = 0

    def placed(section: Any, path: list[str]) -> Any:
        if not path:
            return value
        if isinstance(section, list) and path[0].isdecimal() and (row := int(path[0])) < len(section):
            return [*section[:row], placed(section[row], path[1:]), *section[row + 1 :]]
        if section is None or isinstance(section, dict):
            return (section or {}) | {path[0]: placed((section or {}).get(path[0]), path[1:])}
        raise InputError(
            f"the config has nothing called {path[0]} there; write a path such as circuits.0.limit_a"
        )

    return load_config(placed(keys, key.split(".")))


class _Site:
    """The months of one config, and its players. Making it checks that each of them fits."""

    def __init__(self, months: BillMonths, sources: dict[str, Any], wrapper: Any, label: str) -> None:
        self.months, self._sources, self._label = months, sources, label
        site, folder = months.site, Path.cwd()
        self._players = {
            name: Player(
                name,
                source,
                site.with_interface(interface_for(source, site, folder)).config,
                wrapper if is_users_own(source, folder) else None,
            )
            for name, source in sources.items()
            if not (isinstance(source, str) and source in ("uncontrolled", "oracle"))
        }
        self._digests = [episode.digest() for episode in months.episodes]

    def bills(self, pool: Pool, journal: Journal, time_limit_s: float) -> dict[str, Any]:
        bills = {}
        for name, source in self._sources.items():
            play: Callable[[Episode], dict[str, Any]]
            if player := self._players.get(name):
                play = partial(_played, player)
                identity = None if player.wrapper else identify(player.source, player.policy, player.folder)
            elif source == "oracle":
                play, identity = partial(_optimum, time_limit_s=time_limit_s), f"optimum in {time_limit_s}"
            else:
                play, identity = _on_arrival, source
            lines = self._gather(pool, journal, name, play, identity)
            seen = _dates_seen(player) if player else frozenset()
            months = [
                _heading(month, seen) | _with_share(own)
                for month, own in zip(self.months.months, lines, strict=True)
            ]
            total = {key: sum(month[key] for month in months) for key in _SUMMED}
            total["peak_kw"] = max(month["peak_kw"] for month in months)
            bills[name] = {"months": months, "total": _with_share(total)}
        return bills

    def _gather(
        self, pool: Pool, journal: Journal, name: str, play: Callable, identity: str | None
    ) -> list[dict[str, Any]]:
        """Each month's lines. Those of a policy that has no `identity` are not kept for a later run."""
        setting = (v2xgym.__version__, meaning(self.months.site.config), self._digests, identity)
        file = joblib.hash(repr(setting)) + ".jsonl"
        lines = journal.read(file) if identity else {}
        jobs: Jobs = {
            row: partial(play, one) for row, one in enumerate(self.months.episodes) if row not in lines
        }
        is_long = name in self._players and len(jobs) > 2
        for row, own in pool.run(self._label + name, jobs, finished=len(lines), are_long=is_long):
            lines[row] = own
            if identity:
                journal.add(file, row, own)
        return [lines[row] for row in range(len(lines))]


def _played(player: Player, month: Episode) -> dict[str, Any]:
    return bill_lines(*player.play_month(month))


def _on_arrival(month: Episode) -> dict[str, Any]:
    return bill_lines(month, uncontrolled_actions(month))


def _optimum(month: Episode, time_limit_s: float) -> dict[str, Any]:
    plan, _ = solve_cached(month, time_limit_s)
    least_cost = -plan.bound if abs(plan.bound) < float("inf") else None
    return bill_lines(month, plan.actions) | {"status": plan.status, "least_cost": least_cost}


def _dates_seen(player: Player) -> frozenset:
    """The dates that a policy is known to have learned from. A rival fits its forecasts to training days."""
    if isinstance(player.policy, Rival):
        try:
            return frozenset(player.site.source.dates_covered("train"))
        except InputError:  # there is none
            return frozenset()
    return frozenset(
        day for key in ("training_dates", "dates_offered") for day in getattr(player.policy, key, ())
    )


def _heading(month: Month, seen: frozenset) -> dict[str, Any]:
    return {
        "month": f"{month.first:%Y-%m}",
        "days": month.days,
        "days_covered": len(month.covered_dates),
        "days_trained_on": len(seen.intersection(month.covered_dates)),
    }


def _with_share(lines: dict[str, Any]) -> dict[str, Any]:
    return lines | {"served_share": lines["drivers_served"] / lines["drivers"] if lines["drivers"] else None}
