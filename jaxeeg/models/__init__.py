"""The networks, as plain Linen modules: by name through `create`, or by class."""

from jaxeeg.models.ar_wgan import ARWGAN
from jaxeeg.models.art import ART
from jaxeeg.models.compact import Compact
from jaxeeg.models.dae import DAE
from jaxeeg.models.dhct_gan import DHCTGAN
from jaxeeg.models.duocl import DuoCL
from jaxeeg.models.eegdir import EEGDiR
from jaxeeg.models.fcnn import FCNN
from jaxeeg.models.fpn import FPN
from jaxeeg.models.gctnet import GCTNet
from jaxeeg.models.ic_unet import ICUNet
from jaxeeg.models.ic_unet_attn import ICUNetAttn
from jaxeeg.models.ic_unet_pp import ICUNetPP
from jaxeeg.models.linknet import LinkNet
from jaxeeg.models.lstm import LSTM
from jaxeeg.models.mcgunet import MCGUNet
from jaxeeg.models.multires_unet3plus import MultiResUNet3Plus
from jaxeeg.models.novel_cnn import NovelCNN
from jaxeeg.models.registry import create
from jaxeeg.models.res_cnn import ResCNN
from jaxeeg.models.simple_cnn import SimpleCNN
from jaxeeg.models.unet import UNet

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
]
