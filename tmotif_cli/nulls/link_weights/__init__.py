"""`link-weights`: the null model of Kovanen, Kaski, Kertész and Saramäki (PNAS 110, 18070, 2013). It is computed.

- A *link* is a (source, target, event type). Its weight is its number of events.
- A *location* is an ordered tuple of 1 to 3 links whose union is connected. Its count is the number of valid subgraphs
  whose events lie on those links in that order.
- A *cell* is the locations with the same code, event types and weights.

The model gives each location the count of a random one of its cell. It keeps the network, its weights, the node types
and how counts depend on weights, and so asks whether node types matter beyond that.

Only locations that hold a subgraph are listed (`locations`). The others are counted by walks (`walks`) over the
`network`, along the routes that `patterns` finds for each code.
"""
