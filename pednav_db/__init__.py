"""Learn how pedestrians choose their routes, from a street network and GPS walks."""
