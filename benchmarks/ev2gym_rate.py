"""Prints EV2Gym's steps a second with 20 chargers. speed.py runs this with EV2Gym's own Python."""

import time
from pathlib import Path

import ev2gym
import yaml
from ev2gym.models.ev2gym_env import EV2Gym

package = Path(ev2gym.__file__).parent
example = (package / "example_config_files/V2GProfitMax.yaml").read_text()
settings = yaml.safe_load(example.replace("./ev2gym/", f"{package}/"))  # its paths assume a checkout
Path("config.yaml").write_text(yaml.safe_dump({**settings, "number_of_charging_stations": 20}))
env = EV2Gym(config_file="config.yaml")
env.reset(seed=0)
rates = []
for _ in range(3):
    actions = [env.action_space.sample() for _ in range(1200)]
    start = time.perf_counter()
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()
    rates.append(len(actions) / (time.perf_counter() - start))
print(max(rates))
