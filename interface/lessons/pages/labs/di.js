const valley = (u) => (u - 0.5) ** 2;

const lab = {
  controls: { turn: slider("The partner of u is u plus this, modulo 1", 0, 0.95, 0.05, 0.25) },
  theta: () => 1 / 12,
  crude: (s, rng) => mean(times(60, rng).map(valley)),
  run(s, rng) {
    const pairs = times(30, rng).map((u) => [u, (u + s.turn) % 1]);
    return { pairs, estimate: mean(pairs.flat().map(valley)) };
  },
  panels: {
    "A new joint law, the same marginals"(plot, s, run) {
      plot.axes([0, 1], [0, 1], "u", "its partner");
      for (const [u, v] of run.pairs) {
        plot.thin([[u, 0], [u, 0.05]], ORANGE);
        plot.thin([[0, v], [0.035, v]], ORANGE);
        plot.dot(u, v, BLUE, 3);
      }
      plot.key(["●", BLUE, "a pair"], ["│", ORANGE, "each alone is still uniform"]);
    },
    "Eight pairs on g(u) = (u − ½)²"(plot, s, run, { theta }) {
      drawPairs(plot, valley, 0.25, run.pairs, theta);
    },
  },
  say(s, run) {
    const [firsts, partners] = [0, 1].map((k) => run.pairs.map((pair) => valley(pair[k])));
    return "In this run, the correlation between the outputs of a pair is " +
      `${rounded(correlation(firsts, partners), 2)}.`;
  },
  code: (s, runs) => `class Turn(vr.DependenceInduction):
    def dependence(self, experiment):
        return experiment.dependence.couple(["u"], lambda u: (u + ${s.turn}) % 1)

${onOneUniform("(u - 0.5) ** 2", 60 * runs)}
technique = Turn()`,
};
