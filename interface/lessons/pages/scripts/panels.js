// The drawings that several labs share.

// Every run's estimate, crude above and the technique's below, on one scale.
function drawEstimates(plot, { theta, crude, better }, names = ["crude", "with the technique"]) {
  const ends = [crude, better].flatMap((each) => {
    return [-3.5, 3.5].map((k) => each.mean + k * Math.sqrt(each.variance));
  });
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  plot.axes([low, high], [0, 2], "the estimate from one run");
  [[crude, GREY, 1], [better, BLUE, 0]].forEach(([{ estimates }, colour, floor], row) => {
    const cloud = estimates.slice(0, REPEATS).map((z, i) => {
      return [Math.min(Math.max(z, low), high), floor + 0.08 + (0.6 * i) / REPEATS];
    });
    plot.cloud(cloud, colour);
    plot.text(names[row], low, floor + 0.85, row ? BLUE : INK, "start");
  });
  plot.dashed([[theta, 0], [theta, 2]]);
  plot.key(["╌", INK, `the exact answer, θ = ${rounded(theta, 4)}`]);
}

function drawIntervals(plot, s, run, { theta, runs, crude }) {
  const shown = runs.slice(0, 40);
  const reach = Math.max(4 * Math.sqrt(crude.variance), 1.3 * Math.abs(run.estimate - theta));
  plot.axes([theta - reach, theta + reach], [0, 41], "estimate and 95% interval");
  shown.forEach(({ estimate, margin }, i) => {
    const held = Math.abs(estimate - theta) <= margin;
    const colour = held ? BLUE : ORANGE;
    plot.line([[estimate - margin, 40 - i], [estimate + margin, 40 - i]], colour, { width: 1.5 });
    if (held) plot.dot(estimate, 40 - i, colour, 2);
    else plot.ring(estimate, 40 - i, colour, 2.5);
  });
  plot.dashed([[theta, 0], [theta, 41]]);
  plot.key(["╌", INK, "θ"], ["●", BLUE, "holds θ"], ["○", ORANGE, "misses θ"]);
}

// Pairs of uniforms on a curve. The middle of each chord is at the height of the pair's mean.
function drawPairs(plot, g, top, pairs, theta) {
  plot.axes([0, 1], [0, top], "u", "Y = g(u)");
  plot.curve(g, INK);
  plot.dashed([[0, theta], [1, theta]]);
  for (const [u, v] of pairs.slice(0, 8)) {
    plot.thin([[u, g(u)], [v, g(v)]]);
    plot.dot(u, g(u), BLUE);
    plot.ring(v, g(v), ORANGE);
    plot.text("×", (u + v) / 2, (g(u) + g(v)) / 2);
  }
  plot.key(["●", BLUE, "first"], ["○", ORANGE, "partner"]);
  plot.key(["×", INK, "their mean"], ["╌", INK, "θ"]);
}

// Strata of one uniform, shaded in turn, under a curve that stays within [0, top].
function drawStrata(plot, g, top, edges) {
  plot.axes([0, 1], [0, top], "u", "Y = g(u)");
  edges.slice(1).forEach((edge, j) => j % 2 && plot.bar(edges[j], edge, 0, top, PALE));
  plot.curve(g, INK);
}

// Each stratum's share of the replications, beside the weight that the statistic gives it.
function drawShares(plot, counts, weights) {
  const shares = counts.map((count) => count / sum(counts));
  const top = Math.min(1.1, 1.3 * Math.max(...shares, ...weights));
  plot.axes([0, 1], [0, top], "the strata, along u", "share");
  const width = 1 / counts.length;
  shares.forEach((share, j) => {
    plot.bar((j + 0.1) * width, (j + 0.5) * width, 0, share, BLUE);
    plot.bar((j + 0.5) * width, (j + 0.9) * width, 0, weights[j], ORANGE);
    plot.text(`${counts[j]}`, (j + 0.3) * width, share + 0.05 * top, BLUE);
  });
  plot.key(["■", BLUE, "replications (left)"], ["■", ORANGE, "weight in Z (right)"]);
}

// An output against its control, with the line along which the sample's mean is moved.
function drawRegression(plot, ys, run, slope, known, theta) {
  const [c, y] = [mean(run.us), mean(run.ys)];
  plot.axes([0, 1], ys, "the control, u", "Y");
  plot.dashed([[0, theta], [1, theta]]);
  plot.thin([[known, ys[0]], [known, ys[1]]], ORANGE);
  run.us.forEach((u, i) => plot.dot(u, run.ys[i], GREY, 3));
  plot.curve((u) => y + slope * (u - c), BLUE);
  plot.dot(c, y, BLUE, 6, 1);
  plot.ring(known, run.estimate, ORANGE, 5);
  plot.key(["●", BLUE, "the sample's mean"], ["○", ORANGE, "Z, at the known mean"]);
  plot.key(["╌", INK, "θ"]);
}

// What is left of each output once a line is taken off, beside the outputs themselves.
function drawResiduals(plot, ys, before, after, theta) {
  plot.axes([0, before.length + 1], ys, "replication", "value");
  plot.dashed([[0, theta], [before.length + 1, theta]]);
  before.forEach((y, i) => {
    plot.thin([[i + 1, y], [i + 1, after[i]]]);
    plot.ring(i + 1, y, GREY, 3);
    plot.dot(i + 1, after[i], BLUE);
  });
  plot.key(["○", GREY, "as drawn"], ["●", BLUE, "corrected"], ["╌", INK, "θ"]);
}
