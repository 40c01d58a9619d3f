"""Models for other software: ONNX and `jax.export`."""

import json
from dataclasses import replace

import jax
import numpy as np
import onnxruntime
import pytest

import jaxeeg
from jaxeeg.models import onnx_export, registry
from tests.helpers import noise, random_model, tiny_spec


@pytest.mark.slow
@pytest.mark.parametrize("name", ["eegdenoisenet", "art"])
def test_onnx_computes_denoise_in_any_unit_and_batch(name, tmp_path):
    model, path = jaxeeg.load(name), tmp_path / "model.onnx"
    model.save(path)
    session, spec = onnxruntime.InferenceSession(path), model.spec
    windows = 2e-5 * (noise(4, spec.samples, spec.channel_count) + 3)
    windows[1] = 1e-4  # flat
    for x in (windows, windows[:1]):
        (found,) = session.run(["denoised"], {"noisy": x})
        np.testing.assert_allclose(found, model.denoise(windows)[: len(x)], atol=2e-8)
    stated = session.get_modelmeta().custom_metadata_map
    assert (float(stated["sfreq"]), int(stated["samples"])) == (spec.sfreq, spec.samples)
    assert tuple(json.loads(stated["channels"])) == spec.channels
    with pytest.raises(jaxeeg.JaxeegError, match="is for an ONNX runtime"):
        jaxeeg.load(path)


def test_what_onnx_would_get_wrong_is_not_written(tmp_path):
    path, spec = tmp_path / "model.onnx", tiny_spec("art")
    art = jaxeeg.Model(replace(spec, options={**spec.options, "style": "released"}), {})
    for model, message in ((jaxeeg.load("wiener"), "is for networks"), (art, "gain fitted")):
        with pytest.raises(jaxeeg.JaxeegError, match=message):
            model.save(path)
    model = random_model(tiny_spec("fcnn"))
    with pytest.raises(jaxeeg.JaxeegError, match="differs from itself"):
        onnx_export.write(path, model.spec, model.module, model.variables, lambda x: x)
    assert not list(tmp_path.iterdir())


def test_the_suffix_of_another_format_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="written as safetensors, not as .pt"):
        jaxeeg.load("wiener").save(tmp_path / "model.pt")
    assert jaxeeg.load(tmp_path / "model.pt").spec.name == "wiener"


@pytest.mark.parametrize("name", registry.NETWORKS)
def test_a_network_takes_a_symbolic_batch(name):
    spec = tiny_spec(name)
    shape = jax.export.symbolic_shape(f"batch, {spec.samples}, {spec.channel_count}")
    x, module = jax.ShapeDtypeStruct(shape, np.float32), registry.make_network(spec)
    assert jax.eval_shape(module.apply, registry.variable_shapes(spec), x).shape == shape


def test_an_exported_program_runs_on_any_batch():
    model = random_model(replace(tiny_spec("compact"), normalisation="none"))
    shape = jax.export.symbolic_shape(f"batch, {model.spec.samples}, 1")
    apply = jax.jit(lambda x: model.module.apply(model.variables, x))
    exported = jax.export.export(apply)(jax.ShapeDtypeStruct(shape, np.float32))
    x = noise(3, model.spec.samples, 1)
    np.testing.assert_allclose(exported.call(x), model.denoise(x), atol=1e-5)
