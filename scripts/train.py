"""Trains an agent."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from v2xgym.scripts import shared


def train(
    config: shared.Config,
    out: Annotated[Path, typer.Option(help="The run folder.")],
    recipe: Annotated[
        str | None,
        typer.Option(
            "--recipe",
            "--algorithm",
            help="evolution, imitation, imitation-evolution, imitation-ppo, ppo, ppo-mlp, ppo-tuned, "
            "sac, sac-tuned, td3, wide, or a YAML file.",
            show_default="evolution, as tuned for the site",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    steps: Annotated[int | None, typer.Option(min=1, help="Environment steps in each phase.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue an interrupted run.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run in the folder.")] = False,
    workers: Annotated[int | None, typer.Option(min=1, help="Processes for the oracle.")] = None,
    tensorboard: Annotated[bool, typer.Option("--tensorboard", help="Write TensorBoard logs.")] = False,
    fold: Annotated[
        int | None, typer.Option(help="Hold out this fold's weeks, from 0, and train on the others.")
    ] = None,
    folds: Annotated[int | None, typer.Option(help="How many folds there are.", show_default="4")] = None,
) -> None:
    """Train an agent on a config's training days."""
    from v2xgym import agents

    which = _words({"--fold": fold, "--folds": folds})
    flags = _words({"--recipe": recipe or None, "--seed": seed, "--out": out, "--steps": steps})
    command = shlex.join(["v2xgym", "train", config, *flags, *which])
    try:
        folder = agents.train(
            config,
            out,
            recipe=recipe,
            seed=seed,
            steps=steps,
            resume=resume,
            overwrite=overwrite,
            workers=workers,
            tensorboard=tensorboard,
            command=command,
            fold=fold,
            folds=folds,
        )
    except KeyboardInterrupt:
        typer.echo(f"Interrupted. To continue: {command} --resume", err=True)
        raise typer.Exit(130) from None
    scoring = shlex.join(["v2xgym", "benchmark", config, "--policies", f"rule,{folder}", *which])
    typer.echo(f"Saved the agent. To score it: {scoring}")


def _words(flags: dict[str, object]) -> list[str]:
    return [word for flag, value in flags.items() if value is not None for word in (flag, str(value))]


if __name__ == "__main__":
    shared.run(train)
