"""The suite: the same policies on every hard or real site, gathered in one table."""

import os
from collections.abc import Iterable
from typing import Any

import joblib

from v2xgym.agents.runs.kinds import pretrained_dates
from v2xgym.config.loading import load_config
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.policies import name_policies
from v2xgym.evaluation.files import Journal, claim_folder, header
from v2xgym.evaluation.running.benchmarking import Contest
from v2xgym.evaluation.running.folds import has_dates
from v2xgym.evaluation.running.held_out import check_whole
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
    folds: int | None = None,
    ceiling: bool = False,
) -> dict[str, Any]:
    """Benchmarks policies beside the baselines on each of the suite's sites, and writes one table.

    An interrupted call resumes when it is made again.

    Args:
        policies: Your own policies, as in `benchmark`. In one that is given as text, `{site}` stands for
            each site's name, as in `runs/{site}`.
        out: The folder for results.json and for suite.md, .csv, .tex and .png. Each site's benchmark is
            written to a folder of its own in it.
        baselines: The policies to score beside yours, given in the same way.
        sites: Which of the suite's sites to play.
        against: The name of a policy, over which each other's lead is given. With None, or the name of a
            default baseline that was left out, there are no leads.
        days: The most test days for any site. By default each site has a number of its own, and
            one with folds plays every date.
        seed: Picks the test days.
        overwrite: Whether to replace different results in `out`.
        workers: The number of local processes. By default every core is used, if the work is slow enough.
        scheduler: The address of a Dask scheduler to run on, in place of `workers`.
        time_limit_s: The oracle's time limit for each day, in seconds.
        progress: Whether to show progress bars on stderr.
        wrapper: The wrappers for your own policies, as in `benchmark`.
        folds: Pools so many folds on each site that has dates, as in `benchmark`. The other sites are played
            as usual, with 0 for a policy's fold. `pretrained` is left out where it was trained on dates.
        ceiling: Whether to add the ceiling of each generated site, as in `benchmark`.

    Returns:
        The content of results.json. `results["sites"][site]` is what `benchmark` returns for that site.

    Raises:
        InputError: If a site is not in the suite, or for any reason that `benchmark` has.
    """
    pool = Pool(workers, scheduler, progress)
    folder = user_path(out)
    names = list(dict.fromkeys([sites] if isinstance(sites, str) else sites))
    if not names or set(names) - set(SUITE):
        raise InputError(f"sites must be some of {', '.join(SUITE)}, not {names}")
    given = [name_policies(group) for group in (baselines, policies) if group]
    entrants = name_policies({name: source for group in given for name, source in group.items()})
    if folds is not None:
        check_whole("folds", folds, 2)
    if against not in entrants and against in BASELINES:
        against = None  # it was left out to save its time
    contests, left_out = {}, []
    for site in names:
        sources = {
            name: source.replace("{site}", site) if isinstance(source, str) else source
            for name, source in entrants.items()
        }
        try:
            config = load_config(site)
            own_folds = folds if folds is not None and has_dates(config) else None
            if own_folds and _can_leave_out_pretrained(sources, against) and pretrained_dates(config):
                del sources["pretrained"]
                left_out.append(site)
            count = days if own_folds else SUITE[site] if days is None else min(days, SUITE[site])
            contests[site] = Contest(
                site,
                sources,
                count,
                seed,
                time_limit_s,
                against,
                wrapper,
                "",
                own_folds,
                0 if folds else None,
            )
        except InputError as error:
            raise InputError(f"{site}: {error}; or leave this site out with --sites") from None
    identity = joblib.hash(repr([contest.identity for contest in contests.values()]))

    def is_same_suite(stored: dict[str, Any]) -> bool:
        sites = stored["sites"]
        return list(sites) == names and all(contests[name].wrote(sites[name]) for name in names)

    identity = claim_folder(folder, _FILES, identity, overwrite, is_same_suite)
    for name, contest in contests.items():
        contest.claim(folder / name, overwrite)
    journal = Journal(folder)
    with pool:
        found = {name: contest.run(pool, journal, ceiling) for name, contest in contests.items()}
    note = (
        f"pretrained is not scored on {', '.join(left_out)}, since it was trained on the folds' test dates. "
        "Train an agent for each fold, and give 'runs/{site}/fold-{fold}' as a policy."
    )
    notes = [note] if left_out else []
    results = header(identity) | {"seed": seed, "against": against, "notes": notes, "sites": found}
    from v2xgym.evaluation.reports.report import write_suite  # Matplotlib is slow to import

    write_suite(folder, results)
    journal.remove()
    return results


def _can_leave_out_pretrained(sources: dict[str, Any], against: str | None) -> bool:
    """If it is all that was asked for, or the rival, then its refusal says more than an empty table would."""
    return sources.get("pretrained") == "pretrained" and len(sources) > 1 and against != "pretrained"
