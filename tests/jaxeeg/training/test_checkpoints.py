"""A GAN's checkpoint, reopened by us and by plain Orbax."""

import shutil

import chex
import jax
import numpy as np
import orbax.checkpoint as ocp
import pytest

import jaxeeg
from jaxeeg.training import restore
from jaxeeg.training.checkpoints import read_newest
from tests.jaxeeg.training import tiny_run


def run(folder, steps):
    optimizers = dict.fromkeys(("optimizer", "critic_optimizer"), tiny_run.SGD)
    return tiny_run.run(folder, "ar_wgan", steps=steps, reconstruction_weight=1.0, **optimizers)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    run(folder, 3)
    return folder


def test_plain_orbax_gives_a_named_tree(finished):
    with ocp.StandardCheckpointer() as reader:
        tree = reader.restore(finished / "checkpoints/3/state")
    with ocp.CheckpointManager(finished / "checkpoints") as manager:
        chex.assert_trees_all_equal(manager.restore(3)["state"], tree)
    assert tree["step"] == 3
    exported = jaxeeg.load(finished).variables
    chex.assert_trees_all_equal(tree["best"], exported)
    chex.assert_trees_all_equal(tree["networks"]["generator"]["params"], exported["params"])
    critic = tree["networks"]["denoised"]
    chex.assert_trees_all_equal_shapes(critic["optimizer"]["0"]["0"]["trace"], critic["params"])


def test_training_on_by_hand_or_by_more_steps_gives_the_same_state(finished, tmp_path):
    checkpoint = restore(finished)
    state, step = checkpoint.state, jax.jit(checkpoint.objective.step)
    assert np.any(state.networks["denoised"].optimizer[0][0].trace["Dense_0"]["kernel"])
    assert [row["step"] for row in checkpoint.history] == [3]
    for number in range(3, 6):
        state, _ = step(state, tiny_run.data().sample(0, number, 8))
    run(shutil.copytree(finished, tmp_path / "longer"), 6)
    chex.assert_trees_all_close(restore(tmp_path / "longer").state, state, atol=1e-6)


def test_weights_under_other_names_are_refused_though_their_shapes_fit(finished):
    state = restore(finished).state
    renamed = {"generator": state.networks["generator"], "clean": state.networks["denoised"]}
    with pytest.raises(jaxeeg.JaxeegError, match=r"another model: networks/clean/"):
        read_newest(finished / "checkpoints").shaped_like(state._replace(networks=renamed))


def test_what_cannot_be_restored_says_why(finished, tmp_path):
    with pytest.raises(jaxeeg.JaxeegError, match="holds no checkpoint"):
        restore(tmp_path)
    with pytest.raises(jaxeeg.JaxeegError, match="must be 3 or more"):
        restore(finished, steps=2)
    copy = shutil.copytree(finished, tmp_path / "copy")
    shutil.rmtree(copy / "checkpoints/3/state")
    with pytest.raises(jaxeeg.JaxeegError, match="damaged"):
        restore(copy)
    (copy / "checkpoints/3/header/metadata").write_text('{"format_version": 99}')
    with pytest.raises(jaxeeg.JaxeegError, match="Upgrade jaxeeg"):
        restore(copy)
