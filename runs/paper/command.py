"""Draw the figures of the MAESTRO-X paper from this code, beside the paper's own values.

examples:
  python -m runs.paper --quick                     a first look, from short runs
  python -m runs.paper --published curves          on the authors' curves, where values compare
  python -m runs.paper --only 1b 4b 7 --out mine
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from runs.shell import cli, flags
from runs.shell.terms import with_terms

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("1b", "4a", "4b", "5a", "5b", "6a", "6b", "7")


def _parser() -> argparse.ArgumentParser:
    parser = flags.new_parser("paper", __doc__)
    add = parser.add_argument
    add("--out", type=Path, default=Path("figures"), metavar="DIR",
        help="output folder (default: figures)")  # fmt: skip
    add("--only", nargs="+", action="extend", type=_figures, metavar="FIGURE",
        help=f"draw just these: {', '.join(_FIGURES)}; 5 means 5a and 5b")  # fmt: skip
    add("--published", type=Path, metavar="FOLDER",
        help="MAESTRO-X's curves, as gn_bs.csv, gn_uav.csv and uav_bs.csv")  # fmt: skip
    add("--quick", action="store_true", help="a coarse grid, fewer points and short runs")
    flags.add_plot_format_flag(parser, "both png and pdf")
    add("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    flags.add_cache_flags(parser, "solved cells and flown points")
    return parser


def _figures(name: str) -> list[str]:
    short = name.lower().removeprefix("figure-")
    if not (found := [each for each in _FIGURES if short in (each, each[0])]):
        raise argparse.ArgumentTypeError(f"no figure {name}; choose from {', '.join(_FIGURES)}")
    return found


def _paper(args: argparse.Namespace) -> cli.Results:
    from runs.paper.experiments import PAPER_POST_M, SPLIT_AT_W, Experiments
    from runs.paper.points import points_of
    from runs.reports.picture_writer import Picture
    from runs.shell.console import progress_bar
    from runs.shell.output import check_folder, write_file
    from runs.shell.overwrites import refuse_overwrites

    wanted = sorted({each for named in args.only or [_FIGURES] for each in named})
    experiments, resources = Experiments(args.published, args.quick), flags.resources_from(args)
    scenario = experiments.scenario()
    curves = "on the published curves" if args.published else "with the paper's channel model"
    endings = [args.plot_format] if args.plot_format else ["png", "pdf"]
    refuse_overwrites(args, (("--out", path) for path in args.out.glob("figure[-s]*")))
    check_folder(args.out, "--out")

    def save(name: str, plot: str, *arguments: object) -> None:
        if name in wanted:
            for ending in endings:
                picture = Picture(f"paper.{plot}", *arguments, curves)
                picture.save(args.out / f"figure-{name}.{ending}")

    save("1b", "links", scenario)
    if "4a" in wanted:
        policy = experiments.waiting_policy(resources)
        delays_s = experiments.delays_from_s((policy.post_radius_m, PAPER_POST_M))
        yield "\n".join(
            f"A UAV that waits {radius_m:g} m from the BS serves a lone request in {delay_s:.4g} s."
            for radius_m, delay_s in delays_s.items()
        )
        save("4a", "waiting", policy, PAPER_POST_M)
    if "4b" in wanted:
        save("4b", "relays", scenario, experiments.relays())

    numbers = sorted({int(name[0]) for name in wanted} & {5, 6, 7})
    if cases := [case for number in numbers for case in experiments.cases(number)]:
        points = points_of(cases, resources, progress_bar)
        write_file(args.out / "figures.csv", points.to_csv(index=False, lineterminator="\n"))
        yield with_terms(_summary(points))
        for number, case in {case.figure: case for case in cases}.items():
            own = points[points.figure == number], case.scenario
            save(f"{number}a", "delay_power", *own)
            save(f"{number}b", "split", *own, SPLIT_AT_W)
            save(f"{number}", "channels", *own)
    kinds = " and ".join(map(str.upper, endings))
    yield f"Figures {', '.join(wanted)}, {curves}, are in {args.out} as {kinds}."


def _summary(points: "pd.DataFrame") -> str:
    from runs.shell.console import figure, text_table, with_interval

    return text_table(
        {
            "figure": row.figure,
            "UAVs": row.uavs,
            "channels": row.channels,
            "scheme": row.scheme + f" ({row.when_busy})" * isinstance(row.when_busy, str),
            "power (W)": figure(row.power_w, 4),
            "D (s)": with_interval(row.delay_s, row.delay_half_width_s),
            "waiting (s)": figure(row.waiting_s, 3),
            "": "overloaded" * (row.overloaded is True),
        }
        for row in points[points.source == "here"].itertuples()
    )


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    return cli.run(_parser(), _paper, argv)
