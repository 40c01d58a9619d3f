"""The networks, as plain Linen modules: by name through `create`, or by class."""

from jaxeeg.models.conversion import to_nnx
from jaxeeg.models.networks.ar_wgan import ARWGAN
from jaxeeg.models.networks.art import ART
from jaxeeg.models.networks.compact import Compact
from jaxeeg.models.networks.dae import DAE
from jaxeeg.models.networks.dhct_gan import DHCTGAN
from jaxeeg.models.networks.duocl import DuoCL
from jaxeeg.models.networks.eegdir import EEGDiR
from jaxeeg.models.networks.fcnn import FCNN
from jaxeeg.models.networks.fpn import FPN
from jaxeeg.models.networks.gctnet import GCTNet
from jaxeeg.models.networks.ic_unet import ICUNet
from jaxeeg.models.networks.ic_unet_attn import ICUNetAttn
from jaxeeg.models.networks.ic_unet_pp import ICUNetPP
from jaxeeg.models.networks.linknet import LinkNet
from jaxeeg.models.networks.lstm import LSTM
from jaxeeg.models.networks.mcgunet import MCGUNet
from jaxeeg.models.networks.multires_unet3plus import MultiResUNet3Plus
from jaxeeg.models.networks.novel_cnn import NovelCNN
from jaxeeg.models.networks.res_cnn import ResCNN
from jaxeeg.models.networks.simple_cnn import SimpleCNN
from jaxeeg.models.networks.unet import UNet
from jaxeeg.models.registry import create

__all__ = [
    "ART",
    "ARWGAN",
    "DAE",
    "DHCTGAN",
    "FCNN",
    "FPN",
    "LSTM",
    "Compact",
    "DuoCL",
    "EEGDiR",
    "GCTNet",
    "ICUNet",
    "ICUNetAttn",
    "ICUNetPP",
    "LinkNet",
    "MCGUNet",
    "MultiResUNet3Plus",
    "NovelCNN",
    "ResCNN",
    "SimpleCNN",
    "UNet",
    "create",
    "to_nnx",
]
