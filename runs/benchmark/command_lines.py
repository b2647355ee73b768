"""The benchmark's parts that time commands in turn. A repeated sweep finds all in the cache."""

QUEUE, _RATE = "--when-busy queue --table continuous", "--set traffic.requests_per_min"
_FINER = " ".join(f"--set grid.{axis}_steps=19" for axis in ("uav_radius", "gn_radius", "gn_angle"))
_ON_ONE_CORE = "simulate results/policy-1000.nc --requests 4000 --workers 1"
_OVERLOADED = f"--when-busy tour {_RATE}=100 --set channel.count=4 --set channel.reuse_m=500"
_BUNDLED = ("valley", "town", "city", "quadrotor")
_MAIN = [
    *["sweep"] * 2,
    *[f"sweep {QUEUE} --out queue"] * 2,
    "simulate queue/policy-1002.nc --plot flown.png",
    "trajectory --uav 250 --gn 800 90 --end 125 --plot relay.png",
]
AGAINST_RELEASE = [
    *_MAIN,
    "sweep --table continuous --out continuous",
    "sweep --table full --p-avg 1000 --out full",
]
COMMAND_LINES = {
    "readme": [
        *_MAIN,
        *(f"sweep {site} --table continuous --out {site}" for site in _BUNDLED),
        "compare quick --controller runs.examples.controllers:NearestFirst --baseline static",
        f"simulate queue/policy-1002.nc --requests 500 --when-busy tour {_RATE}=1"
        " --set channel.count=4",
        "sweep quick --solver fatrop --out fatrop",
        "sweep quick --table continuous --vary swarm.uavs 1 2 3 --out swarms",
    ],
    "default": [f"sweep --workers {count}" for count in (2, 2, 1)],
    "fine": [f"sweep fine --p-avg 1000 --table {kind}" for kind in ("on-demand", "continuous")],
    "scaling": ["sweep --p-avg 1000", f"sweep --p-avg 1000 {_FINER}"],
    "queue-cost": [f"sweep {QUEUE} --p-avg 1000"],
    "swarm-cost": [
        f"sweep {QUEUE} --p-avg 1000",
        _ON_ONE_CORE,
        f"sweep {QUEUE} --p-avg 1000 --set swarm.uavs=10 {_RATE}=2",
        _ON_ONE_CORE,
    ],
    "overload": [
        f"sweep quick {QUEUE} --p-avg 1400 {_RATE}=2 --set grid.wait_step_s=0.25",
        *(f"simulate results/policy-1400.nc --requests {n} {_OVERLOADED}" for n in (1500, 15_000)),
    ],
}
