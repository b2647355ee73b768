"""Choose which flights are worth solving. Start at `on_demand`."""
