// Places the agents in the unit square, so that distances on the page follow distances in the network.
"use strict";

const MOST_AGENTS_PLACED_FREELY = 160;

function hopsFrom(source, neighbours) {
  const hops = new Array(neighbours.length).fill(0);
  const queue = [source];
  for (const agent of queue) {
    for (const next of neighbours[agent]) {
      if (hops[next] === 0 && next !== source) {
        hops[next] = hops[agent] + 1;
        queue.push(next);
      }
    }
  }
  return hops;
}

// Stress minimisation by relaxing one pair at a time. A large network uses its links and a few landmarks.
function relaxedPositions(neighbours) {
  const count = neighbours.length;
  const pairs = [];
  const landmarks = count <= MOST_AGENTS_PLACED_FREELY ? count : Math.min(40, Math.ceil(1e5 / count));
  for (let landmark = 0; landmark < landmarks; landmark++) {
    const source = Math.floor((landmark * count) / landmarks);
    hopsFrom(source, neighbours).forEach((hops, agent) => hops > 0 && pairs.push([agent, source, hops]));
  }
  neighbours.forEach((others, agent) => others.forEach((other) => pairs.push([agent, other, 1])));
  let seed = 1;  // The same network always gets the same picture.
  for (let place = pairs.length - 1; place > 0; place--) {
    seed = (seed * 16807) % 2147483647;
    const other = seed % (place + 1);
    [pairs[place], pairs[other]] = [pairs[other], pairs[place]];
  }

  const diameter = pairs.reduce((longest, pair) => Math.max(longest, pair[2]), 1);
  const points = neighbours.map((_, agent) => {
    const angle = (2 * Math.PI * agent) / count;
    return {x: (diameter / 2) * Math.sin(angle), y: (-diameter / 2) * Math.cos(angle)};
  });
  const passes = 30;
  for (let pass = 0; pass < passes; pass++) {
    const rate = (0.3 * diameter ** 2) * (0.02 / diameter ** 2) ** (pass / (passes - 1));
    for (const [agent, other, hops] of pairs) {
      const [moved, anchor] = [points[agent], points[other]];
      const [dx, dy] = [moved.x - anchor.x, moved.y - anchor.y];
      const pull = Math.min(0.5, rate / hops ** 2) * (1 - hops / (Math.sqrt(dx * dx + dy * dy) || 1));
      moved.x -= pull * dx;
      moved.y -= pull * dy;
    }
  }
  return points;
}

// Turns the picture so that it is widest from left to right, as its box is.
function turnedSideways(points) {
  const mean = (valueOf) => points.reduce((sum, point) => sum + valueOf(point), 0) / points.length;
  const [cx, cy] = [mean(({x}) => x), mean(({y}) => y)];
  const [skew, excess] = [mean(({x, y}) => 2 * (x - cx) * (y - cy)), mean(({x, y}) => (x - cx) ** 2 - (y - cy) ** 2)];
  const isRound = Math.hypot(skew, excess) < 0.1 * mean(({x, y}) => (x - cx) ** 2 + (y - cy) ** 2);
  const angle = isRound ? 0 : Math.atan2(skew, excess) / 2;
  return points.map(({x, y}) => ({x: x * Math.cos(angle) + y * Math.sin(angle), y: y * Math.cos(angle) - x * Math.sin(angle)}));
}

// Pushes apart the spots, in pixels, that are closer than `gap`, within the box that they already fill.
function spreadOut(spots, gap) {
  const [[left, right], [top, bottom]] = ["x", "y"].map((axis) => spanOf(spots.map((spot) => spot[axis]), [Infinity, -Infinity]));
  for (let pass = 0; pass < 20; pass++) {
    for (const spot of spots) {
      for (const other of spots) {
        const distance = Math.hypot(spot.x - other.x, spot.y - other.y);
        if (distance > 0 && distance < gap) {
          const push = (gap - distance) / distance / 2;
          spot.x = Math.min(right, Math.max(left, spot.x + push * (spot.x - other.x)));
          spot.y = Math.min(bottom, Math.max(top, spot.y + push * (spot.y - other.y)));
        }
      }
    }
  }
}

// Too many dots would overlap, so each gets a cell of a grid, near where it would have been.
function snapToGrid(points, aspect) {
  const rows = Math.max(1, Math.round(Math.sqrt(points.length / aspect)));
  const columns = Math.ceil(points.length / rows);
  const order = [...points.keys()].sort((a, b) => points[a].x - points[b].x);
  const snapped = [];
  for (let column = 0; column < columns; column++) {
    order.slice(column * rows, (column + 1) * rows).sort((a, b) => points[a].y - points[b].y).forEach((agent, row) => {
      snapped[agent] = {x: column / Math.max(1, columns - 1), y: row / Math.max(1, rows - 1)};
    });
  }
  return snapped;
}

function placeAgents(network, aspect) {
  network.relaxed ??= turnedSideways(relaxedPositions(network.neighbours));
  const points = network.relaxed;
  if (points.length > MOST_AGENTS_PLACED_FREELY) {
    return snapToGrid(points, aspect);
  }
  if (points.length === 2) {
    return [{x: 0, y: 0.5}, {x: 1, y: 0.5}];
  }
  const share = (axis) => {
    const [low, high] = spanOf(points.map((point) => point[axis]), [Infinity, -Infinity]);
    // A chain is nearly straight; stretching its wobble to fill the box would hide that.
    const width = Math.max(high - low, 0.8);
    return (point) => 0.5 + (point[axis] - (low + high) / 2) / width;
  };
  const [x, y] = [share("x"), share("y")];
  return points.map((point) => ({x: x(point), y: y(point)}));
}
