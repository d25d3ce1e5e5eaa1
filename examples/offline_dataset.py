"""Records the oracle as a Minari dataset, loads it, and replays a day in the recovered environment."""

import os
import tempfile

import minari

from v2xgym.evaluation.datasets import write_dataset

with tempfile.TemporaryDirectory() as folder:
    os.environ["MINARI_DATASETS_PATH"] = folder  # leave this out to keep the dataset
    write_dataset("parking-lot", "parking-lot/oracle-v0", "oracle", days=5)

    dataset = minari.load_dataset("parking-lot/oracle-v0")
    env, day = dataset.recover_environment(), dataset[3]
    env.reset(seed=3)
    replayed = sum(env.step(action)[1] for action in day.actions)
    print(f"Stored reward {day.rewards.sum():,.2f}, replayed {replayed:,.2f}")
