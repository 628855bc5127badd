"""Prints an SVG of trend.csv and the fit of trend_filter.toml. Usage: draw_trend.py X.npy"""

import array
import math
import sys
from pathlib import Path

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 720, 340, 44, 24, 44, 44
NPY_HEADER_BYTES = 128


def draw(series: list[float], fit: list[float]) -> str:
    low, high = math.floor(min(series)), math.ceil(max(series))

    def across(i: float) -> float:
        return round(LEFT + i / len(series) * (WIDTH - LEFT - RIGHT), 1)

    def up(value: float) -> float:
        return round(TOP + (high - value) / (high - low) * (HEIGHT - TOP - BOTTOM), 1)

    bends = [i for i in range(1, len(fit) - 1) if abs(fit[i - 1] - 2 * fit[i] + fit[i + 1]) > 1e-9]
    line = " ".join(f"{across(i)},{up(fit[i])}" for i in [0, *bends, len(fit) - 1])
    dots = "".join(f"M{across(i)} {up(value)}h.1" for i, value in enumerate(series))
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif"'
        ' font-size="12" fill="#333">',
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
        f'<text x="{LEFT}" y="26" font-size="15">A linear trend filter of {len(series)} points,'
        f" and its {len(bends)} bends</text>",
    ]
    for value in range(low, high + 1):
        parts.append(f'<path d="M{LEFT} {up(value)}H{WIDTH - RIGHT}" stroke="#e8e8e8"/>')
        parts.append(f'<text x="{LEFT - 8}" y="{up(value) + 4:.1f}" text-anchor="end">{value}</text>')
    for i in range(0, len(series) + 1, 50):
        parts.append(f'<text x="{across(i)}" y="{HEIGHT - BOTTOM + 18}" text-anchor="middle">{i}</text>')
    parts += [
        f'<text x="{WIDTH / 2}" y="{HEIGHT - 8}" text-anchor="middle">position in the series</text>',
        f'<path d="{dots}" stroke="#9aa5b1" stroke-width="4" stroke-linecap="round"/>',
        f'<polyline points="{line}" fill="none" stroke="#0072b2" stroke-width="2.5"/>',
        *(f'<circle cx="{across(i)}" cy="{up(fit[i])}" r="4" fill="#d55e00"/>' for i in bends),
        "</svg>",
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    points = [float(word) for word in (Path(__file__).parent / "trend.csv").read_text().split()]
    estimates = array.array("d", Path(sys.argv[1]).read_bytes()[NPY_HEADER_BYTES:])
    print(draw(points, list(estimates[: len(points)])))
