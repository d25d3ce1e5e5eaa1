import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import vector
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import v2xgym

HOME, MARKET = "v2xgym/V2AHome-v0", "v2xgym/BuildingMarket-v0"
WRAPPERS = {
    "ClipAction": (),
    "RescaleAction": (0.0, 1.0),
    "ClipReward": (-1, 1),
    "NormalizeReward": (),
    "TransformReward": (np.tanh,),
    "NormalizeObservation": (),
    "RescaleObservation": (0.0, 1.0),
    "DtypeObservation": (np.float64,),
    "FlattenObservation": (),
    "RecordEpisodeStatistics": (),
    "DictInfoToList": (),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", WRAPPERS)
def test_a_vector_wrapper_does_what_it_does_to_gymnasiums_own_batch(name):
    native, theirs = (
        getattr(vector, name)(gym.make_vec(MARKET, 3, vectorization_mode=mode), *WRAPPERS[name])
        for mode in ("vector_entry_point", "sync")
    )
    assert_equal(native.reset(seed=1), theirs.reset(seed=1))
    for actions in np.random.default_rng(0).random((52, *native.action_space.shape), np.float32):
        outputs = [envs.step(actions) for envs in (native, theirs)]
        for *_, infos in outputs:
            if "episode" in infos:
                del infos["episode"]["t"]  # the wall clock
        assert_equal(*outputs)


@pytest.mark.slow
def test_frames_follow_the_day_and_rendering_changes_nothing():
    plain, filmed = gym.make(HOME), gym.make(HOME, render_mode="rgb_array")
    batch = gym.make_vec(HOME, 2, render_mode="rgb_array")
    batch.reset(seed=2)
    assert_equal(plain.reset(seed=3), filmed.reset(seed=3))
    first = filmed.render()
    for _ in range(12):
        assert_equal(plain.step([1]), filmed.step([1]))
        batch.step([[3], [1]])
    later, frames = filmed.render(), batch.render()
    assert later.dtype == np.uint8 and later.shape == first.shape and later.shape[2] == 3
    assert (later != first).any() and (later != frames[0]).any()
    assert_array_equal(frames[1], later)
    filmed.reset(seed=3)
    assert_allclose(filmed.render(), first)


@pytest.mark.slow
def test_a_hubs_frames_go_on_through_midnight():
    env = gym.make("v2xgym/ChargingHub-v0", render_mode="rgb_array", step_minutes=60, episode_days=2)
    env.reset(seed=0)
    frames = []
    for _ in range(2):
        for _ in range(20):
            env.step(np.ones(20))
        frames.append(env.render())
    assert frames[0].shape == frames[1].shape and (frames[0] != frames[1]).any()


@pytest.mark.slow
def test_record_video_on_a_batch(tmp_path):
    envs = gym.make_vec(MARKET, 2, render_mode="rgb_array")
    envs = vector.RecordVideo(envs, str(tmp_path / "videos"), video_length=2)
    envs.reset(seed=0)
    for _ in range(3):
        envs.step(np.zeros(envs.action_space.shape))
    envs.close()
    (video,) = tmp_path.glob("videos/*.mp4")
    assert video.stat().st_size > 10_000


def test_an_unknown_render_mode_is_refused():
    with pytest.raises(v2xgym.InputError, match="rgb_array"):
        gym.make_vec(HOME, 2, render_mode="ansi")
