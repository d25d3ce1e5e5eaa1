"""The suite: the same policies on every hard or real site, gathered in one table."""

import os
from collections.abc import Iterable
from typing import Any

import joblib

import v2xgym
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.policies import name_policies
from v2xgym.evaluation.files import FORMAT_VERSION, JOURNAL, Journal, claim_folder
from v2xgym.evaluation.running.benchmarking import Contest
from v2xgym.evaluation.running.jobs import Pool
from v2xgym.paths import user_path
from v2xgym.registry import SUITE

BASELINES = ("rule", "mpc", "pretrained")
_FILES = ("results.json", "suite.md", "suite.csv", "suite.tex", "suite.png")


def suite(
    policies: Any = (),
    *,
    out: str | os.PathLike[str],
    baselines: Any = BASELINES,
    sites: Iterable[str] = tuple(SUITE),
    against: str | None = "mpc",
    days: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float = 60.0,
    progress: bool = True,
    wrapper: Any = None,
) -> dict[str, Any]:
    """Benchmarks `policies` beside `baselines` on the suite's sites, and returns what results.json holds.

    Policies and `wrapper` are as in `benchmark`. In a policy given as text, `{site}` stands for each site's
    name, as in `runs/{site}`. `days` lowers each site's own number of days. An interrupted call resumes when
    it is made again. Each site's report is in a folder of its own in `out`.
    """
    pool, folder = Pool(workers, scheduler, progress), user_path(out)
    names = list(dict.fromkeys([sites] if isinstance(sites, str) else sites))
    if not names or set(names) - set(SUITE):
        raise InputError(f"sites must be some of {', '.join(SUITE)}, not {names}")
    given = [name_policies(group) for group in (baselines, policies) if group]
    entrants = name_policies({name: source for group in given for name, source in group.items()})
    if against not in entrants and against in BASELINES:
        against = None  # it was left out to save its time
    contests = {
        name: _contest(name, entrants, days, seed, time_limit_s, against=against, wrapper=wrapper)
        for name in names
    }
    identity = joblib.hash(repr([contest.identity for contest in contests.values()]))

    def is_same_suite(stored: dict[str, Any]) -> bool:
        sites = stored["sites"]
        return list(sites) == names and all(contests[name].wrote(sites[name]) for name in names)

    identity = claim_folder(folder, _FILES, identity, overwrite, is_same_suite)
    for name, contest in contests.items():
        contest.claim(folder / name, overwrite)
    journal = Journal(folder / JOURNAL)
    with pool:
        found = {name: contest.run(pool, journal, folder / name) for name, contest in contests.items()}
    results = {"format_version": FORMAT_VERSION, "v2xgym_version": v2xgym.__version__, "id": identity}
    results |= {"seed": seed, "against": against, "sites": found}
    from v2xgym.evaluation.reports.report import write_suite  # Matplotlib is slow to import

    write_suite(folder, results)
    journal.remove()
    return results


def _contest(
    site: str, entrants: dict[str, Any], days: int | None, seed: int, time_limit_s: float, **options: Any
) -> Contest:
    own = {
        name: one.replace("{site}", site) if isinstance(one, str) else one for name, one in entrants.items()
    }
    try:
        count = SUITE[site] if days is None else min(days, SUITE[site])
        return Contest(site, own, count, seed, time_limit_s, **options)
    except InputError as error:
        raise InputError(f"{site}: {error}; or leave this site out with --sites") from None
