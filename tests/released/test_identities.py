"""What users stored is known by what its config means, and not by how that is written or hashed."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from pydantic import create_model
from released import scenes, scenes_bc22098

import v2xgym
from v2xgym import agents, evaluation, registry
from v2xgym.agents.runs import recipe
from v2xgym.config import loading
from v2xgym.config.loading import load_config
from v2xgym.config.meaning import meaning
from v2xgym.envs import Episode
from v2xgym.evaluation.running import oracle_cache

QUIET = {"workers": 1, "progress": False}
BENCHMARKS = {
    "62f5bdd": ("site.yaml", scenes.BENCHMARK),
    "bc22098": ("hub.yaml", scenes_bc22098.BENCHMARK),
}
SWEEPS = {"62f5bdd": ("site.yaml", scenes.SWEEP), "bc22098": ("charging-hub", scenes_bc22098.SWEEP)}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Goes into a copy of a release's recording, with an empty cache of optima."""
    monkeypatch.setattr(oracle_cache, "cache_home", lambda: tmp_path / "cache")
    return lambda name: monkeypatch.chdir(shutil.copytree(Path(__file__).parent / name, tmp_path / name))


@pytest.fixture
def add_unused_keys(monkeypatch):
    """Gives every model's config a key whose default is in the schema and one whose default is shipped.

    Recipes get a key too.
    """

    def add():
        models, shipped = {}, loading._shipped
        for name in registry.MODELS:
            model = registry.find_model(name)
            wider = create_model("Wider", __base__=model.config_class, unused=(int, 3), idle=(float, ...))
            models[name] = replace(model, config_class=wider)
        monkeypatch.setattr(registry, "_import_model", models.get)
        monkeypatch.setattr(loading, "_shipped", lambda name: shipped(name) | {"idle": 2})
        monkeypatch.setattr(recipe, "Recipe", create_model("Wider", __base__=recipe.Recipe, unused=(int, 3)))
        assert {"unused", "idle"} <= set(load_config("charging-hub").model_dump())

    return add


@pytest.fixture(params=["new keys", "another processor"])
def later(request, add_unused_keys, monkeypatch):
    """What may have changed since a folder was written. Another processor rounds a day's last digits."""
    if request.param == "new keys":
        add_unused_keys()
    else:
        digest = Episode.digest
        monkeypatch.setattr(Episode, "digest", lambda episode: digest(episode)[::-1])


def id_in(folder):
    return json.loads(Path(folder, "results.json").read_text())["id"]


@pytest.mark.slow
@pytest.mark.parametrize("release", BENCHMARKS)
def test_a_benchmark_folder_takes_the_command_that_made_it(release, stored, later):
    stored(release)
    (site, options), before = BENCHMARKS[release], id_in("benchmark")
    assert evaluation.benchmark(site, out="benchmark", **options, **QUIET)["id"] == before


@pytest.mark.slow
@pytest.mark.parametrize("release", SWEEPS)
def test_a_sweep_takes_the_command_that_made_it_and_keeps_its_runs(release, stored, later):
    stored(release)
    (site, options), before, (weights,) = (
        SWEEPS[release],
        id_in("sweep"),
        Path("sweep").rglob("*.safetensors"),
    )
    written = weights.stat().st_mtime_ns
    assert evaluation.sweep([site], out="sweep", **options, **QUIET)["id"] == before
    assert weights.stat().st_mtime_ns == written


@pytest.mark.slow
def test_a_suite_takes_the_command_that_made_it(stored, later):
    stored("bc22098")
    before = id_in("suite")
    assert evaluation.suite(out="suite", **scenes_bc22098.SUITE, **QUIET)["id"] == before


@pytest.mark.slow
def test_a_run_resumes_twice_after_new_keys(stored, add_unused_keys):
    stored("bc22098")
    add_unused_keys()
    for _ in range(2):
        run = agents.train("hub.yaml", "runs/interrupted", resume=True, **scenes_bc22098.TRAINING)
        assert json.loads((run / "run.json").read_text())["finished"]


@pytest.mark.slow
def test_unfinished_days_and_cached_optima_outlast_new_keys(stored, add_unused_keys, monkeypatch):
    stored("bc22098")
    shutil.rmtree("interrupted")
    with pytest.raises(KeyboardInterrupt):
        evaluation.benchmark("hub.yaml", {"mine": scenes_bc22098.Counting(4)}, **scenes_bc22098.INTERRUPTED)
    add_unused_keys()
    monkeypatch.setattr(oracle_cache, "solve", None)
    policy = scenes_bc22098.Counting()
    evaluation.benchmark("hub.yaml", {"mine": policy}, **scenes_bc22098.INTERRUPTED)
    assert len(policy.days) == 2  # the first, as a check, and the last
    evaluation.benchmark("hub.yaml", ["oracle"], days=4, **QUIET)


@pytest.mark.parametrize(
    ("site", "options"),
    [
        ("load_kw: 5", {}),
        ("control: aggregate", {}),
        ("allow_discharge: true", {}),  # which only the oracle makes use of
        ("", {"seed": 2}),
        ("", {"days": 2}),
        ("", {"policies": ["llf"]}),
    ],
)
def test_a_benchmark_of_anything_else_is_still_refused(stored, site, options):
    stored("bc22098")
    config = load_config("hub.yaml", **yaml.safe_load(site) or {})
    with pytest.raises(v2xgym.InputError, match="of a different run"):
        evaluation.benchmark(config, out="benchmark", **scenes_bc22098.BENCHMARK | options, **QUIET)


def test_a_sweep_with_another_recipe_is_still_refused(stored):
    stored("bc22098")
    with pytest.raises(v2xgym.InputError, match="another recipe"):
        evaluation.sweep(["charging-hub"], out="sweep", **scenes_bc22098.SWEEP | {"steps": 3000}, **QUIET)


def test_a_meaning_depends_on_values_and_not_on_which_were_given():
    plain = meaning(load_config("parking-lot"))
    assert meaning(load_config("parking-lot", wear_price=0, unmet_price=None, step_minutes=60.0)) == plain
    others = [{"wear_price": 1}, {"battery": None}, {"fleet": {"count": 3}}, {"split": "all"}]
    assert len({plain, *(meaning(load_config("parking-lot", **other)) for other in others)}) == 5
