"""Draws the figures of `driftzip-lab reproduce` from its CSV files: figures.py FOLDER [FORMAT]."""

import csv
import sys
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

Table = list[dict[str, str]]

# Okabe and Ito's palette, which stays distinct without full colour vision.
BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#555555"
CODER_STYLES = {"race": (BLUE, "o"), "bucket": (ORANGE, "s"), "pmatic": (GREEN, "^")}
PAIR_STYLES = {"float": (BLUE, "-"), "quantized": (ORANGE, "--")}
Q_LABEL = "q = 1 / c (smaller tolerates more)"


def read(folder: Path, name: str) -> Table:
    with (folder / f"{name}.csv").open(newline="", errors="replace") as file:
        return list(csv.DictReader(file))


def column(table: Table, name: str) -> list[float]:
    return [float(row[name]) for row in table]


def grouped(table: Table, *names: str) -> dict[tuple[str, ...], Table]:
    groups: dict[tuple[str, ...], Table] = defaultdict(list)
    for row in table:
        groups[tuple(row[name] for name in names)].append(row)
    return groups


def summary(folder: Path, quantity: str) -> float:
    """Of the main study, which comes first."""
    return column(grouped(read(folder, "summary"), "quantity")[quantity,], "ours")[0]


def log_x(axes: Axes, ticks: list[float]) -> None:
    axes.set_xscale("log")
    axes.set_xticks(ticks)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def share_y(axes: Axes, label: str) -> None:
    axes.set(ylabel=label, ylim=(-0.04, 1.04))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def ranks(folder: Path, figure: Figure) -> None:
    axes = figure.subplots()
    curves = grouped(read(folder, "ranks"), "distribution")
    for rows in curves.values():
        axes.loglog(column(rows, "rank"), column(rows, "probability"), c=BLUE, alpha=0.35, lw=0.8)
    axes.set(xlabel="Rank", ylabel="Probability", title=f"{len(curves)} next-token distributions")
    axes.set_ylim(1e-18, 2)


def alpha(folder: Path, figure: Figure) -> None:
    axes = figure.subplots()
    rows = read(folder, "alpha")
    width = column(rows, "alpha_to")[0] - column(rows, "alpha_from")[0]
    axes.bar(column(rows, "alpha_from"), column(rows, "distributions"), width, align="edge")
    mean = summary(folder, "alpha")
    axes.axvline(mean, c="black", label=f"Mean {mean:.3f}")
    axes.axvline(1.804, c=ORANGE, ls="--", label="The paper: 1.804")
    title = f"Power-law fits to the top tenth of ranks (mean r² {summary(folder, 'r_squared'):.3f})"
    axes.set(xlabel="Exponent α", ylabel="Distributions", title=title)
    axes.legend()


def ratio(folder: Path, figure: Figure) -> None:
    axes = figure.subplots()
    for (texts, pair), rows in grouped(read(folder, "ratio"), "texts", "pair").items():
        if pair == "float":
            values = [column(rows, name) for name in ["q", "mean_ratio", "deviation"]]
            line = axes.errorbar(values[0], values[1], values[2], fmt=".-", capsize=3, label=texts)
            gzip = column(rows, "gzip_ratio")[0]
            axes.axhline(gzip, c=line.lines[0].get_color(), ls="--", lw=1, label=f"{texts}, gzip")
    axes.plot([0.2, 0.3], [4.57, 4.95], "k*", ms=9, label="The paper (Wikipedia)")
    axes.set(xlabel=Q_LABEL, ylabel="Compression ratio", title="The bucket coder's ratio")
    axes.set_ylim(bottom=0)
    axes.legend(loc="lower right", ncols=3, fontsize="small")


def accuracy(folder: Path, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    panels = [
        (left, "decoded", "Longforms of ℓ + 1 bits (driftzip)"),
        (right, "decoded_with_short_longforms", "Longforms of ℓ bits (the paper's text)"),
    ]
    for axes, name, title in panels:
        for (pair,), rows in grouped(read(folder, "accuracy"), "pair").items():
            colour, line = PAIR_STYLES[pair]
            axes.plot(column(rows, "q"), column(rows, name), line, c=colour, marker=".", label=pair)
        axes.set(xlabel=Q_LABEL, title=title)
        share_y(axes, "Files decoded under real drift")
    right.legend(title="Weights")


def bits_per_token(folder: Path, figure: Figure) -> None:
    axes = figure.subplots()
    rows = read(folder, "bits_per_token")
    axes.bar(column(rows, "bits"), column(rows, "share_of_tokens"))
    mean = summary(folder, "bits_per_token_at_q_0.3")
    axes.axvline(mean, c="black", label=f"Mean {mean:.2f}")
    axes.axvline(7.12, c=ORANGE, ls="--", label="The paper: 7.12")
    axes.set(
        xlabel="Bits", ylabel="Share of tokens", title="The bucket coder's codewords at q = 0.3"
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.legend()


def coders(folder: Path, figure: Figure) -> None:
    size, decoded = figure.subplots(1, 2)
    for (pair, coder), rows in grouped(read(folder, "coders"), "pair", "coder").items():
        colour, marker = CODER_STYLES.get(coder, (GREY, ""))
        tolerant = coder in CODER_STYLES
        margins = column(rows, "margin") if tolerant else [0.005, 2.41]
        for axes, name in [(size, "bits_per_token"), (decoded, "decoded")]:
            if pair == "float" or axes is decoded:
                values = column(rows, name) * (1 if tolerant else 2)
                line, fill = PAIR_STYLES[pair][1], colour if pair == "float" else "white"
                style = {"c": colour, "marker": marker, "mfc": fill, "ms": 4, "zorder": 2}
                drawn = axes.plot(margins, values, line)[0]
                drawn.update(style | ({"zorder": 3} if coder == "race" else {}))
                if axes is size:
                    drawn.set_label(coder if tolerant else "arithmetic (tolerates none)")
    for pair, (_, line) in PAIR_STYLES.items():
        decoded.plot([], [], line, c="black", label=f"{pair} weights")
    size.set(ylabel="Bits per token", title="Size")
    size.set_ylim(bottom=0)
    decoded.set_title("Decoding in another setup, without repair")
    share_y(decoded, "Files decoded")
    for axes in [size, decoded]:
        log_x(axes, [0.01, 0.04, 0.1, 0.25, 0.8, 2.41])
        axes.set_xlabel("Margin tolerated (nats)")
    figure.legend(loc="outside lower center", ncols=6, frameon=False)


def drift_by_rank(folder: Path, figure: Figure) -> None:
    axes = figure.subplots()
    for (pair,), rows in grouped(read(folder, "drift_by_rank"), "pair").items():
        colour, line = PAIR_STYLES[pair]
        points = column(rows, "rank_from"), column(rows, "rms_nats")
        axes.loglog(*points, line, c=colour, marker=".", label=pair)
    axes.set(xlabel="Rank", ylabel="RMS error of ln p (nats)", title="Drift against rank")
    axes.legend(title="Weights")


def main(folder: Path, suffix: str) -> None:
    matplotlib.rcParams.update(
        {
            "axes.prop_cycle": f"cycler(color={[BLUE, ORANGE, GREEN, GREY]})",
            "axes.spines.top": False,
            "axes.spines.right": False,
            "svg.hashsalt": "driftzip",  # The same data then gives the same file.
        }
    )
    drawings: list[Callable[[Path, Figure], None]]
    drawings = [ranks, alpha, ratio, accuracy, bits_per_token, coders, drift_by_rank]
    for draw in drawings:
        figure = Figure(
            figsize=(10 if draw in (accuracy, coders) else 6.4, 4), layout="constrained"
        )
        draw(folder, figure)
        metadata = {"Date": None} if suffix == "svg" else None
        figure.savefig(folder / f"{draw.__name__}.{suffix}", metadata=metadata)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2] if len(sys.argv) > 2 else "svg")
