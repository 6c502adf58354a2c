"""One layer per workload: the links that it may use and the offers that may serve it."""

from graphflow.layers.build import build_layers
from graphflow.layers.layer import Layer, Offers, Sites

__all__ = ["Layer", "Offers", "Sites", "build_layers"]
