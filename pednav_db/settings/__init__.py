"""Every threshold once, typed, with its unit and default: one module a step."""
