"""Choose which flights are worth solving. Start at `search`, then read `on_demand`."""
