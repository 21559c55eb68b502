"""The tables on the methods' pages follow from the formulas beside them, and end at the product's answer."""

import pytest

from support.programs import ROOT, solve

WISHES, LIMIT = (3, 5), 4
PROBLEM = {
    "coupling": {"supply": {"sense": "<=", "rhs": LIMIT}},
    "agents": {
        name: {"variables": {"x": {}}, "objective": f"square(x - {wish})", "contributes": {"supply": "x"}}
        for name, wish in zip("ab", WISHES, strict=True)
    },
}


def splitting_rows():
    """With a penalty of 1, a damping of 2, and a restart after every third round."""
    state, before = (0.0, 0.0), (0.0, 0.0)
    for count in range(30):
        flow, agreed = state
        offsets = (agreed - flow, agreed + flow)
        uses = [(2 * wish + LIMIT / 2 - s) / 3 for wish, s in zip(WISHES, offsets, strict=True)]
        prices = [x - LIMIT / 2 + s for x, s in zip(uses, offsets, strict=True)]
        if count + 1 in (1, 2, 3, 4, 10, 20, 30):
            yield count + 1, (flow, agreed, *uses, *prices)
        image, k = (flow + prices[0] - prices[1], sum(prices) - agreed), count % 3
        steps = zip(state, image, before, strict=True)
        state = [(z + t) / 2 if k == 2 else z + (t - z + k * (t - last)) / (k + 2) for z, t, last in steps]
        before = image


def interior_rows():
    price, slack = 1.0, 1.0
    for count in range(1, 8):
        wanted = [wish - price / 2 for wish in WISHES]
        target = 0.1 * slack * price
        rise = (sum(wanted) - LIMIT + target / price) / (1 + slack / price)
        change = target / price - slack - slack / price * rise
        length = min(1, -0.9 * slack / change)
        yield count, (price, slack, *wanted, rise, length)
        price, slack = price + length * rise, slack + length * change


@pytest.mark.parametrize(
    ("method", "rows", "price_column"), [("splitting", splitting_rows, 1), ("interior", interior_rows, 0)]
)
def test_the_worked_example(method, rows, price_column):
    page = (ROOT / "docs" / f"{method}.md").read_text()
    for count, row in rows():
        assert f"| {count} | " + " | ".join(f"{number:.3f}" for number in row) + " |" in page
    assert solve(PROBLEM, "--method", method)["prices"]["supply"] == pytest.approx(
        row[price_column], abs=0.01
    )
