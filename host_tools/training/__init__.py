"""From rated trials to a model, and to an honest account of how good it is."""
