"""Find the hub that most routes pass through, cut its links, and clear the market again."""

import graphflow as gf

market = gf.load("us20")
graph = market.layer("image")
crossings = graph.betweenness()
busiest = graph.vs[crossings.index(max(crossings))]
for edge in busiest.all_edges():
    edge["gbps"] = 0

before, after = market.clear(), gf.Market.from_graph(graph).clear()
print(f"Cutting off {busiest['name']} adds {after.cost_per_hour - before.cost_per_hour:,.0f} $/h")
