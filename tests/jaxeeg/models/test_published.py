"""`jaxeeg import`, against PyTorch twins with the authors' tensor names."""

import jax
import numpy as np
import pytest

import jaxeeg
from jaxeeg.cli import main
from jaxeeg.models.registry import make_network
from tests.helpers import noise

torch = pytest.importorskip("torch")
from experiments.bench import published_twins as twins  # noqa: E402
from tests.jaxeeg.models.nested_twin import NestedUNet  # noqa: E402


@pytest.mark.parametrize(
    ("name", "build", "entries", "flags"),
    [
        ("ic_unet", twins.ICUNet, 100, []),
        ("ic_unet_pp", NestedUNet, 146, []),
        ("ic_unet_attn", lambda: NestedUNet(attention=True), 322, []),
        ("art", lambda: twins.ART(fused=False), 96, []),
        ("art", lambda: twins.ART("null", fused=False), 96, ["--decoder-input", "null"]),
    ],
)
def test_an_imported_checkpoint_computes_what_pytorch_does(name, build, entries, flags, tmp_path):
    torch.manual_seed(0)
    twin = build().eval()
    state = twin.state_dict()
    assert len(state) == entries
    for key, value in state.items():
        if value.ndim == 1:
            value += 0.2 * torch.rand_like(value)
        if name == "ic_unet" and key.endswith(("1.weight", "4.weight")):
            value *= 14  # or its fourteen sigmoids would erase the input
    saved = {"state_dict": {f"module.{k}": v for k, v in state.items()}, "loss": np.float64(0.1)}
    torch.save({**saved, "curve": np.arange(3.0)}, tmp_path / "checkpoint.pth.tar")

    assert main(["import", str(tmp_path / "checkpoint.pth.tar"), *flags]) == 0
    model, x = jaxeeg.load(tmp_path / f"{name}.safetensors"), noise(1, 1024, 30)
    x[0, 300:600:3, 0] = 0  # which ART takes for padding
    with torch.no_grad():
        expected = twin(torch.tensor(x).transpose(1, 2)).transpose(1, 2).numpy()
    assert expected[0, 100:900].std(0).min() > 1e-3
    np.testing.assert_allclose(
        jax.jit(make_network(model.spec).apply)(model.variables, x), expected, atol=1e-4
    )


class Custom:
    pass


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"state_dict": Custom()}, "more than weights"),
        ({"state_dict": {"other.weight": torch.zeros(1)}}, "none of the published"),
        ({"conv0_0.conv1.weight": torch.zeros(32, 30, 7)}, "lacks"),
    ],
)
def test_other_checkpoints_are_refused(content, message, tmp_path, capsys):
    torch.save(content, tmp_path / "other.pth")
    assert main(["import", str(tmp_path / "other.pth")]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("*.safetensors"))
