"""Convert a PyTorch checkpoint of ART or an IC-U-Net, as their authors publish them."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("checkpoint", type=Path, help="such as checkpoint.pth.tar")
    add("-o", "--output", type=Path, help="default: MODEL.safetensors beside the checkpoint")
    add("--model", help="the model that it must hold (default: tell from its weights)")
    add(
        "--decoder-input",
        choices=("noise", "null", "clean"),
        default="noise",
        help="the ART variant, which its weights do not reveal",
    )
    add("--overwrite", action="store_true", help="replace an existing file")


def run(arguments: argparse.Namespace) -> None:
    from jaxeeg.errors import JaxeegError
    from jaxeeg.models.model import Model
    from jaxeeg.models.published import convert, read_checkpoint
    from jaxeeg.system.files import check_free

    model = Model(*convert(read_checkpoint(arguments.checkpoint), arguments.decoder_input))
    if arguments.model not in (None, model.spec.name):
        raise JaxeegError(f"The checkpoint holds {model.spec.name}, not {arguments.model}.")
    target = arguments.output or arguments.checkpoint.with_name(f"{model.spec.name}.safetensors")
    check_free(target, arguments.overwrite)
    model.save(target)
    print(f"{model} -> {target}")
