"""The network that a market clears on: hubs, one-way links and fleets, in a fixed order."""

from graphflow.network.assembly import Assembly
from graphflow.network.names import HubNames
from graphflow.network.periods import ByHub, Periods
from graphflow.network.tables import Network

__all__ = ["Assembly", "ByHub", "HubNames", "Network", "Periods"]
