"""The pgRouting engine: every draw is a call of `pgr_dijkstra` in the server."""
