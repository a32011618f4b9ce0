import copy
import pickle
import runpy
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

from coflowlab.rl import CoflowEnv
from policies import least_load
from scenarios import generators
from simcore import Coflow, Policy, Workload, simulate
from tests.samples import EXAMPLE, ROOT, fabrics, workloads
from tests.test_docs import BLOCK
from topology import CoflowlabError, Fabric


def episode(env, act, seed=0):
    """Each step's observation, info and reward."""
    (observation, info), steps, over = env.reset(seed=seed), [], False
    while not over:
        steps.append([observation, info])
        observation, reward, over, _, info = env.step(act(observation, info))
        steps[-1].append(reward)
    return steps


def test_gymnasiums_check():
    check_env(
        CoflowEnv(partial(generators.poisson, 10), Fabric(10, 5), error=0.5), skip_render_check=True
    )


def test_the_example_step_by_step():
    steps = episode(
        CoflowEnv(EXAMPLE, Fabric(2), max_coflows=3), lambda seen, _: seen["features"][:, 0]
    )
    assert [(info["now"], info["ids"], reward) for _, info, reward in steps] == [
        (0, ["a"], -3),
        (1, ["a", "b"], -16),
        (3, ["a", "c"], -3),
        (4, ["a"], -3),
    ]
    assert steps[1][0]["features"].tolist() == [
        [1, 1, 2, 2, 4, 3, 3],
        [5, 0, 0, 1, 2, 2, 2],
        [0] * 7,
    ]
    assert steps[1][0]["mask"].tolist() == [1, 1, 0]


def test_a_blind_agent_sees_no_sizes():
    steps = episode(CoflowEnv(EXAMPLE, Fabric(2), blind=True), lambda *_: np.zeros(64))
    assert steps[1][0]["features"][:2].tolist() == [[1, 1, 2, 2, 2, 1, 1], [5, 0, 0, 1, 1, 1, 1]]


@given(workloads(), fabrics([3]), st.sampled_from([1, 64]))
def test_the_rewards_sum_to_minus_the_weighted_cct(workload, fabric, rows):
    env, rng = CoflowEnv(workload, fabric, max_coflows=rows, log=True), np.random.default_rng(0)
    rewards = [reward for *_, reward in episode(env, lambda *_: rng.random(rows))]
    env.result().verify()
    assert sum(rewards) == pytest.approx(-env.result().metrics["weighted_cct"], abs=1e-9)


@given(workloads(), fabrics([3]), st.permutations(range(6)), st.sampled_from([0, 1]))
def test_scores_from_a_fixed_order_give_that_orderings_result(workload, fabric, scores, error):
    def act(_, info):
        return [scores[int(id[1:])] for id in info["ids"]] + [0] * (64 - len(info["ids"]))

    def ordering(workload, _):
        return sorted(workload.index, key=lambda id: -scores[int(id[1:])])

    episode(env := CoflowEnv(workload, fabric, error=error), act, seed=2)
    policy = Policy(ordering, least_load, online=True, error=error)
    expected = simulate(workload, fabric, policy, seed=2).completion
    assert env.result().completion == pytest.approx(expected, rel=1e-9)


def test_coflows_that_do_not_fit_go_behind():
    env = CoflowEnv(Workload(Coflow(k, [(0, 0, 1)]) for k in range(4)), Fabric(1), max_coflows=2)
    steps = episode(env, lambda *_: [0, 1])
    assert [info["hidden"] for _, info, _ in steps] == [2, 1, 0, 0]
    assert env.result().completion == {"0": 4, "1": 1, "2": 2, "3": 3}
    env.reset()
    with pytest.raises(CoflowlabError, match="an action is 2 scores"):
        env.step([1, np.nan])


def test_gymnasium_makes_it_with_no_render_mode():
    spec = gymnasium.envs.registration.EnvSpec("Coflows-v0", CoflowEnv)
    env = gymnasium.make(spec, workload=EXAMPLE, fabric=Fabric(2), render_mode=None)
    assert env.reset()[1]["ids"] == ["a"] and env.render() is None
    with pytest.raises(CoflowlabError, match="render_mode must be None, not 'human'"):
        CoflowEnv(EXAMPLE, Fabric(2), render_mode="human")


def go_on(env, seed, most=10**6):
    """What random actions lead to, up to the episode's end."""
    rng, steps, over = np.random.default_rng(seed), [], False
    while not over and len(steps) < most:
        seen, reward, over, _, info = env.step(rng.uniform(-1, 1, 64))
        steps.append((seen["features"].tobytes(), reward, info))
    return steps


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))]
)
@pytest.mark.parametrize(
    "parts", [{}, {"sharing": "aalo-prompt"}, {"sharing": "paced", "assignment": "weaver-pooled"}]
)
@pytest.mark.parametrize("steps", [0, 7])
def test_a_copy_goes_on_as_the_original_does(clone, parts, steps):
    env = CoflowEnv(partial(generators.poisson, 10, load=3), Fabric(10, 2), error=0.5, **parts)
    env.reset(seed=3)
    go_on(env, 0, steps)
    go_on(clone(env), 2)  # which must leave no trace in the original
    same = clone(env)
    assert go_on(env, 1) == go_on(same, 1)
    assert clone(env).result().completion == env.result().completion


def test_with_a_users_part_it_is_copied_only_before_reset():
    env = copy.deepcopy(CoflowEnv(EXAMPLE, Fabric(2), assignment=lambda *_: 0))
    env.reset()
    with pytest.raises(CoflowlabError, match=r"assignment '<lambda>'.*before reset"):
        copy.deepcopy(env)


def test_the_manuals_agents_keep_to_the_action_space(monkeypatch):
    inside, step = [], CoflowEnv.step

    def checked(env, action):
        inside.append(env.action_space.contains(action))
        return step(env, action)

    monkeypatch.setattr(CoflowEnv, "step", checked)
    blocks = BLOCK.findall((ROOT / "docs" / "writing-a-policy.md").read_text("utf-8"))
    (snippet,) = [text for *_, text in blocks if "CoflowEnv" in text]
    exec(snippet, {"generators": generators, "Fabric": Fabric})
    assert set(inside) == {True}
    runpy.run_path(str(ROOT / "scenarios" / "examples" / "online" / "tiny_learner.py"))
    assert set(inside) == {True}
