"""A layer as an igraph graph, with the duals written onto it."""

import igraph as ig

from graphflow.clearing.tables import Cleared


def priced_graph(result: Cleared, k: int) -> ig.Graph:
    priced, graph = result.priced[k], result.priced[k].layer.graph()
    graph["workload"] = priced.layer.workload
    for name, values in {"name": result.network.hub_ids, **result.hub_figures(k)}.items():
        graph.vs[name] = values.tolist()
    by_link = {
        "link": result.network.link_ids,
        "latency_ms": result.network.links["latency_ms"].to_numpy(),
        "flow_tok_s": priced.flow,
        "transfer": priced.layer.link_cost,
        "congestion": priced.congestion,
        **result.link_figures,
    }
    for name, values in by_link.items():
        graph.es[name] = values[priced.layer.links].tolist()
    return graph
