import json

import numpy as np
import pytest

import v2xgym
from v2xgym import InputError, agents
from v2xgym.agents.runs import run_folder
from v2xgym.agents.runs.recipe import load_recipe, shipped_recipes
from v2xgym.agents.runs.trainer import Trainer
from v2xgym.config.loading import load_config
from v2xgym.evaluation import benchmark
from v2xgym.registry import IDS

SMALL_LOT = {"env": "parking-lot", "fleet": {"count": 3}}
SMALL_GRIDS = {"env": "multi-microgrid", "control": "aggregate", "microgrids": [{"fleet": {"count": 5}}] * 2}


def train(config, out, **options):
    return agents.train(
        config, out, **{"recipe": "ppo", "steps": 150, "workers": 1, "progress": False, **options}
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "recipe"),
    [
        *((SMALL_LOT, recipe) for recipe in ("evolution", "imitation-evolution", "ppo", "ppo-mlp", "td3")),
        *((SMALL_GRIDS, recipe) for recipe in ("sac", "imitation", "evolution")),
        ("building-market", "imitation-ppo"),
        ("v2a-building", "imitation-ppo"),
        ("v2a-home", "ppo-mlp"),
        ("v2a-building", "ppo-tuned"),
        ({**SMALL_LOT, "unmet_price": 350}, "ppo-tuned"),
        (SMALL_LOT, {"extends": "sac-tuned", "reinforcement": {"standardise": True}}),
        ("v2a-home", "imitation-evolution"),
        ("v2a-building", "evolution"),
        ("building-market", "evolution"),
    ],
)
def test_a_saved_agent_acts_as_its_stable_baselines_model(tmp_path, config, recipe):
    env = v2xgym.make(config)
    agent = agents.load(train(config, tmp_path, recipe=recipe), env)
    model, (observation, _), terminated = agent.to_sb3(), env.reset(seed=0), False
    while not terminated:
        masks = {"action_masks": env.unwrapped.action_masks()} if env.unwrapped.site.model.modes else {}
        action = agent(observation[None])[0]
        assert action == pytest.approx(model.predict(observation, deterministic=True, **masks)[0], abs=1e-4)
        assert env.action_space.contains(agent(observation))
        observation, _, terminated, _, _ = env.step(action)
    assert {path.name for path in tmp_path.iterdir()} == {
        *("run.json", "weights.safetensors", "config.yaml", "learning-curve.csv", "learning-curve.png")
    }
    assert load_config(tmp_path / "config.yaml") == load_config(config)


@pytest.mark.parametrize("recipe", shipped_recipes())
def test_every_shipped_recipe_is_valid_for_every_site(recipe):
    for name in IDS.values():
        if recipe.startswith(("sac", "td3")) and name.startswith("v2a"):
            with pytest.raises(InputError, match="needs continuous actions"):
                load_recipe(recipe, load_config(name))
        else:
            loaded = load_recipe(recipe, load_config(name))
            assert loaded.imitation or loaded.reinforcement or loaded.evolution


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "least_score"),
    [
        ({"width": 32, "imitation": {"rounds": 2, "days": 60, "updates": 200, "ports_per_batch": 1024}}, 0.8),
        ({"width": 32, "reinforcement": {"steps": 50_000, "envs": 64, "learning_rate": 0.003}}, 0.5),
    ],
)
def test_it_learns(tmp_path, recipe, least_score):
    run = str(train(SMALL_LOT, tmp_path, recipe={**recipe, "validation_days": 32}, steps=None))
    assert benchmark(SMALL_LOT, [run], days=20, workers=1)["policies"][run]["score"] > least_score


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["imitation-ppo", "sac"])
def test_an_interrupted_run_resumes_where_it_stopped(tmp_path, monkeypatch, recipe):
    run_stage, stages_run = Trainer.run_stage, []

    def interrupt_the_third(trainer, advance):
        stages_run.append(len(trainer.curve))
        if stages_run == [0, 1, 2]:
            raise KeyboardInterrupt
        return run_stage(trainer, advance)

    monkeypatch.setattr(Trainer, "run_stage", interrupt_the_third)
    with pytest.raises(KeyboardInterrupt):
        train(SMALL_LOT, tmp_path / "cut", recipe=recipe)
    env = v2xgym.make(SMALL_LOT)
    with pytest.raises(InputError, match="has not finished"):
        agents.load(tmp_path / "cut", env)
    with pytest.raises(InputError, match="another seed"):
        train(SMALL_LOT, tmp_path / "cut", recipe=recipe, resume=True, seed=1)
    resumed = agents.load(train(SMALL_LOT, tmp_path / "cut", recipe=recipe, resume=True), env)
    assert stages_run[:5] == [0, 1, 2, 2, 3]
    if recipe != "sac":  # whose replay buffer is not saved
        assert (
            resumed.fingerprint
            == agents.load(train(SMALL_LOT, tmp_path / "whole", recipe=recipe), env).fingerprint
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "recipe"),
    [
        *((SMALL_LOT, recipe) for recipe in ("ppo-mlp", "evolution", "imitation-evolution")),
        ("v2a-home", "imitation-ppo"),
    ],
)
def test_a_run_interrupted_after_every_stage_learns_the_same_weights(tmp_path, monkeypatch, config, recipe):
    run_stage, states = Trainer.run_stage, []

    def note_the_checkpoint(trainer, advance):
        row = run_stage(trainer, advance)
        arrays, _ = run_folder.read_arrays(trainer.checkpoints / "state.safetensors")
        states.append({name: array.tobytes() for name, array in arrays.items()})
        if trainer.checkpoints.parent.name == "cut":
            raise KeyboardInterrupt
        return row

    monkeypatch.setattr(Trainer, "run_stage", note_the_checkpoint)
    whole, stages = train(config, tmp_path / "whole", recipe=recipe, steps=96), len(states)
    for _ in range(stages):
        with pytest.raises(KeyboardInterrupt):
            train(config, tmp_path / "cut", recipe=recipe, steps=96, resume=True)
    cut = train(config, tmp_path / "cut", recipe=recipe, steps=96, resume=True)
    assert stages >= 3 and states[stages:] == states[:stages]
    assert (cut / run_folder.WEIGHTS).read_bytes() == (whole / run_folder.WEIGHTS).read_bytes()


@pytest.mark.slow
def test_a_run_and_other_files_are_never_overwritten_unasked(tmp_path):
    train(SMALL_LOT, tmp_path / "run")
    weights, notes = tmp_path / "run" / run_folder.WEIGHTS, tmp_path / "run" / "notes.txt"
    first = weights.read_bytes()
    notes.write_text("mine")
    with pytest.raises(InputError, match="already holds a run"):
        train(SMALL_LOT, tmp_path / "run", seed=1)
    with pytest.raises(InputError, match="recipe nonsense"):
        train(SMALL_LOT, tmp_path / "run", recipe="nonsense", overwrite=True)
    assert weights.read_bytes() == first
    train(SMALL_LOT, tmp_path / "run", seed=1, overwrite=True, tensorboard=True)
    assert weights.read_bytes() != first
    assert notes.read_text() == "mine"
    assert list((tmp_path / "run" / "tensorboard").glob("events.*"))
    (tmp_path / run_folder.RECORD).write_text('{"written_by": "another tool"}')
    with pytest.raises(InputError, match="not a run's"):
        train(SMALL_LOT, tmp_path, overwrite=True)
    with pytest.raises(InputError, match="never trained on"):
        train({**SMALL_LOT, "split": "test"}, tmp_path / "other")


def test_an_agent_that_does_not_fit_is_refused_with_the_reason(tmp_path):
    run = train(SMALL_LOT, tmp_path, recipe="ppo-mlp")
    for config, reason in [
        ("parking-lot", "takes 4 ports, and here are 21"),
        ("v2a-home", "trained with env parking-lot"),
        ({**SMALL_LOT, "step_minutes": 30}, "step_minutes 60"),
        ({**SMALL_LOT, "control": "aggregate"}, "control ports"),
    ]:
        with pytest.raises(InputError, match=reason):
            agents.load(run, v2xgym.make(config))
    env, record = v2xgym.make(SMALL_LOT), json.loads((run / run_folder.RECORD).read_text())
    (run / run_folder.WEIGHTS).write_bytes(b"cut short")
    with pytest.raises(InputError, match="is damaged"):
        agents.load(run, env)
    (run / run_folder.RECORD).write_text(json.dumps({**record, "format_version": 2}))
    with pytest.raises(InputError, match="format version 2"):
        agents.load(run, env)


@pytest.mark.parametrize("recipe", ["ppo", "evolution"])
def test_shared_weights_treat_ports_alike(tmp_path, recipe):
    env = v2xgym.make("parking-lot")
    agent, (observation, _) = agents.load(train(SMALL_LOT, tmp_path, recipe=recipe), env), env.reset(seed=0)
    for _ in range(12):
        observation = env.step(agent(observation))[0]
    site, outlook, ports = env.unwrapped.layout.split(observation)
    reversed_ports = np.concatenate([site, outlook.ravel(), ports[::-1].ravel()])
    assert agent(reversed_ports)[::-1] == pytest.approx(agent(observation), abs=1e-4)
