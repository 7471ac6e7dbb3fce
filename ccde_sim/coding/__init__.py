"""Random linear network coding on real bytes."""

from ccde_sim.coding.chunks import join, split
from ccde_sim.coding.decoder import Decoder
from ccde_sim.coding.encoder import Encoder
from ccde_sim.coding.frames import Frames

__all__ = ["Decoder", "Encoder", "Frames", "join", "split"]
