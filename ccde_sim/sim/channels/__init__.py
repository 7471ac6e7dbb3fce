"""Channel models. Each is one file: a `Channel`, and the settings that build it."""

from ccde_sim.sim.channels.base import ChannelSettings
from ccde_sim.sim.channels.bernoulli import BernoulliSettings
from ccde_sim.sim.channels.gilbert_elliott import GilbertElliottSettings
from ccde_sim.sim.channels.links import LinksSettings
from ccde_sim.sim.channels.rayleigh import RayleighSettings
from ccde_sim.sim.channels.trace import TraceSettings

CHANNELS: dict[str, type[ChannelSettings]] = {
    "bernoulli": BernoulliSettings,
    "gilbert-elliott": GilbertElliottSettings,
    "rayleigh": RayleighSettings,
    "trace": TraceSettings,
    "links": LinksSettings,
}
