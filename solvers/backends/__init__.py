"""NLP back ends. Each one solves the Pyomo model that it is given."""
