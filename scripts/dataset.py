"""Records a policy's days as a Minari dataset."""

import os
from pathlib import Path
from typing import Annotated

import typer

from v2xgym.scripts import shared


def dataset(
    config: shared.Config,
    dataset_id: Annotated[str, typer.Argument(help="Minari's id for it, such as my-site/oracle-v0.")],
    policy: Annotated[str, typer.Option(help="One of the policies that benchmark takes.")] = "oracle",
    days: Annotated[int, typer.Option(min=1, help="How many episodes.")] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The first episode's seed; the others count up.")] = 0,
    out: Annotated[
        Path | None, typer.Option(help="The folder of datasets.", show_default="Minari's own")
    ] = None,
    reward: Annotated[str, typer.Option(help="true, or saving for the saving over uncontrolled.")] = "true",
    reference_scores: Annotated[
        bool, typer.Option(help="Solve each day, for Minari's normalised score.")
    ] = True,
) -> None:
    """Record the oracle, MPC or any policy as a Minari dataset."""
    from v2xgym.evaluation.datasets import write_dataset

    if out:
        os.environ["MINARI_DATASETS_PATH"] = str(out.resolve())
    written = write_dataset(
        config, dataset_id, policy, days=days, seed=seed, reward=reward, reference_scores=reference_scores
    )
    print(f"{written.total_episodes} days, {written.total_steps} steps: {written.storage.data_path.parent}")
    print(
        f'Load it with minari.load_dataset("{dataset_id}")'
        + (f" and MINARI_DATASETS_PATH={out}" if out else "")
    )


if __name__ == "__main__":
    shared.run(dataset)
