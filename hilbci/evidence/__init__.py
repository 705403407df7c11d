"""From decisions to intents and answers. A rule knows no engine, robot or screen."""
