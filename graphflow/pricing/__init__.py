"""From duals to prices: the tie rule, the certificate, the settlement and price ranges."""

from graphflow.pricing.certificate import certify
from graphflow.pricing.priced import PricedLayer, PricedMarket
from graphflow.pricing.settlement import settle
from graphflow.pricing.ties import apply_tie_rule

__all__ = ["PricedLayer", "PricedMarket", "apply_tie_rule", "certify", "settle"]
