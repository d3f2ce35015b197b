"""Size against speed, for levels and presets beside xz: tradeoff.py CORPUS FIGURE."""

import sys
from pathlib import Path

import matplotlib
from harness import DRIFTZIP, print_heading, print_row, run, trip
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

BYTES = 8000
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#555555"
LEVELS = ["-1", "-2", "-5", "-9"]
PRESETS = ["gpt2", "smollm2-360m", "smollm2-1.7b"]
Point = tuple[float, float, float]  # Bits per byte, then bytes a second each way.


def measure(name: str, command: list[str], text: bytes) -> Point:
    result = trip(command, [*command, "-d"], text)
    rates = len(text) / result.there.seconds, len(text) / result.back.seconds
    print_row(f"`{name}`", f"{len(result.there.output):,}", *(f"{rate:,.0f}" for rate in rates))
    return 8 * len(result.there.output) / len(text), *rates


def draw(points: dict[str, Point], path: Path) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "driftzip", "font.size": 9})
    figure = Figure(figsize=(8, 4), layout="constrained")
    # xz is thousands of times faster, so it gets a panel of its own.
    near, far = (figure.add_subplot(1, 5, place) for place in [(1, 4), (5, 5)])
    far.sharey(near)
    near.plot([points[x][2] for x in LEVELS], [points[x][0] for x in LEVELS], color=BLUE)
    for name, (bits, _, rate) in points.items():
        axes = far if name.startswith("xz") else near
        colour = BLUE if name in LEVELS else ORANGE if name in PRESETS else GREY
        axes.plot(rate, bits, "o", color=colour)
        offset = (0, -13) if name == "-9" else (0, 6)
        axes.annotate(
            name, (rate, bits), offset, textcoords="offset points", ha="center", color=colour
        )
    near.set(xscale="log", ylim=(0, 1.12 * max(bits for bits, *_ in points.values())), xmargin=0.12)
    near.set(xlabel="Decompression, bytes a second", ylabel="Bits per byte")
    near.set_title("Levels of the default model (blue), and other presets", loc="left")
    near.set_xticks([50, 100, 200, 500, 1000, 2000])
    far.set_xticks([points["xz -9e"][2]])
    far.tick_params(labelleft=False)
    for axes in [near, far]:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{float(f'{x:.2g}'):,.0f}"))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    text = Path(sys.argv[1], "fresh/en-blog-rust.md").read_bytes()[:BYTES]
    commands = {level: ["--model", "smollm2-135m", level] for level in LEVELS}
    commands |= {preset: ["--model", preset] for preset in PRESETS}
    print_heading("Setting", "Bytes", "Compress, B/s", "Decompress, B/s")
    points = {}
    for name, flags in commands.items():
        run([DRIFTZIP, *flags], text[:20])  # Fetches the model, and brings it into memory.
        points[name] = measure(name, [str(DRIFTZIP), "-q", *flags], text)
    points["xz -9e"] = measure("xz -9e", ["xz", "-9e"], text)
    draw(points, Path(sys.argv[2]))


if __name__ == "__main__":
    main()
