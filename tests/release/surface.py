"""Describe what programs can rely on. Run on a release with one of its policies, this prints
its surface.json."""

import argparse
import dataclasses
import importlib
import inspect
import json
import sys
from functools import cached_property
from pathlib import Path
from unittest import mock

import pydantic

import models
import runs
import solvers

COMMANDS = ("sweep", "trajectory", "simulate", "scenario", "benchmark", "paper")


def arguments(function):
    """[name, kind, default] of each argument, in order. A dataclass default stands for itself."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return type(value).__name__ if dataclasses.is_dataclass(value) else repr(value)

    parameters = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, default(each.default)] for each in parameters]


def fields(kind):
    if issubclass(kind, pydantic.BaseModel):
        return list(kind.model_fields)
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(getattr(kind, "_fields", ()))


def members(kind):
    """The arguments of each method of our own, and None for each field or property."""
    found = dict.fromkeys(fields(kind))
    for name, member in vars(kind).items():
        if inspect.isfunction(member):
            found[name] = arguments(member)
        elif isinstance(member, property | cached_property):
            found[name] = None
    return {name: value for name, value in found.items() if not name.startswith("_")}


def returned_values(policy_path):
    """One of each thing that the public functions return, by the way that a user reaches it."""
    policy = models.load_policy(policy_path)
    scenario, requests = policy.scenario, models.poisson_requests(policy.scenario, 2)
    requests.gn_m[:] = 900, -900  # far enough to be relayed, whatever was drawn
    flown = solvers.simulate(policy, requests)
    sections = ("cell", "traffic", "uav", "channel", "grid")
    values = {
        "solve_relay()": solvers.solve_relay(scenario, models.Relay(0, 500, 0, 0)),
        "sweep()": solvers.sweep(scenario, [1000]),
        "Pilot.serve()": solvers.Pilot(policy).serve((0, 0), (900, 0)),
        "poisson_requests()": requests,
        "simulate()": flown,
        "simulate().log": flown.log,
        "simulate().delay_s": flown.delay_s,
        "Policy.prediction": policy.prediction,
        "Policy.rules": policy.rules,
        **{f"Scenario.{name}": getattr(scenario, name) for name in sections},
        "Scenario.channel.table": scenario.channel.table,
        "Scenario.channel.table.gn_bs": scenario.channel.table.gn_bs,
    }
    if getattr(policy, "queue", None):
        pilot = solvers.Pilot(policy, hold_budget=True)
        values |= {
            "Scenario.swarm": scenario.swarm,
            "Policy.queue": policy.queue,
            "Policy.queue.admission": policy.queue.admission,
            "Pilot.offer()": pilot.offer((0, 0), (900, 0)),
            "Pilot.account": pilot.account,
            "simulate().uavs": flown.uavs[0],
            "simulate().uavs.sorties": next(each for uav in flown.uavs for each in uav.sorties),
        }
    if getattr(scenario.traffic, "nodes", None):
        values |= {
            "Scenario.traffic.nodes": scenario.traffic.nodes,
            "simulate().grants": flown.grants[0],
            "simulate().uavs.trips": next(each for uav in flown.uavs for each in uav.trips),
        }
    if airspace := getattr(scenario, "airspace", None):
        sections = ("airspace", "node_columns", "trace_columns")
        values |= {f"Scenario.{name}": getattr(scenario, name) for name in sections}
        if airspace.zones:
            values |= {
                "Scenario.airspace.zones": airspace.zones,
                "Scenario.airspace.zones.zones": airspace.zones.zones[0],
                "Policy.share": policy.share,
            }
    return values


def names(policy_path):
    described = {}
    for package in (models, solvers, runs):
        for name in package.__all__:
            value, entry = getattr(package, name), {}
            if inspect.isclass(value):
                entry["members"] = members(value)
            if not (inspect.isclass(value) and issubclass(value, Exception | pydantic.BaseModel)):
                entry["arguments"] = arguments(value)
            described[f"{package.__name__}.{name}"] = entry
    for route, value in returned_values(policy_path).items():
        described[route] = {"members": members(type(value))}
    return described


def flags(command):
    """Each flag's count of values, type and choices."""

    class Caught(Exception):
        pass

    def catch(parser, _argv):
        raise Caught(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_args", catch):
        try:
            importlib.import_module(f"runs.{command}").main([])
        except Caught as caught:
            actions = caught.args[0]._actions
    return {
        name: {
            "values": action.nargs,
            "type": action.type.__name__ if action.type in (int, float, Path) else "text",
            "repeats": isinstance(action, argparse._AppendAction),
            "choices": list(action.choices or ()),
        }
        for action in actions
        for name in action.option_strings or [action.metavar]
    }


def json_keys(document, prefix=""):
    """Every key as a dotted path. The items of a list share theirs."""
    if isinstance(document, list):
        return {key for item in document for key in json_keys(item, prefix)}
    if not isinstance(document, dict):
        return set()
    inner = (json_keys(value, f"{prefix}{key}.") for key, value in document.items())
    return {prefix + key for key in document}.union(*inner)


if __name__ == "__main__":
    policy_path = Path(sys.argv[1])
    surface = {"names": names(policy_path), "flags": {name: flags(name) for name in COMMANDS}}
    for part, entries in surface.items():
        lines = ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        print("{" if part == "names" else ",", f'"{part}": {{\n{lines}\n}}', end="")
    print("}")
