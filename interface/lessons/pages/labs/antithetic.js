const bowl = (s) => (u) => (u - s.bottom) ** 2;

const lab = {
  controls: { bottom: slider("The curve's lowest point, c", 0, 0.5, 0.05, 0) },
  theta: (s) => 1 / 12 + (0.5 - s.bottom) ** 2,
  crude: (s, rng) => mean(times(40, rng).map(bowl(s))),
  run(s, rng) {
    const pairs = times(20, rng).map((u) => [u, 1 - u]);
    const [firsts, partners] = [0, 1].map((k) => pairs.map((pair) => bowl(s)(pair[k])));
    return { pairs, firsts, partners, estimate: (mean(firsts) + mean(partners)) / 2 };
  },
  panels: {
    "Eight pairs on g(u) = (u − c)²"(plot, s, run, { theta }) {
      drawPairs(plot, bowl(s), bowl(s)(1), run.pairs, theta);
    },
    "Each output against its partner's"(plot, s, run) {
      plot.axes([0, bowl(s)(1)], [0, bowl(s)(1)], "g(u)", "g(1 − u)");
      run.firsts.forEach((y, i) => plot.dot(y, run.partners[i], BLUE));
    },
  },
  say: (s, run) =>
    `In this run of 20 pairs, the correlation within a pair is ` +
    `${rounded(correlation(run.firsts, run.partners), 2)}.`,
  code: (s, runs) =>
    `${onOneUniform(`(u - ${s.bottom}) ** 2`, 40 * runs)}\ntechnique = vr.antithetic()`,
};
