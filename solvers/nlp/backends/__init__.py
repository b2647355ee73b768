"""NLP back ends. Each solves the Pyomo model that it is given. Start at `protocol`."""
