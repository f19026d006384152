"""When a track will arrive. docs/methods/forecasts.md has the method."""
