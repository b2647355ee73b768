from .scenarios import load_scenario as load_scenario
