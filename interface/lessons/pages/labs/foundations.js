const POWERS = { smooth: 1, skewed: 30 };
const outputOf = (s) => (u) => u ** POWERS[s.output];

const lab = {
  single: true,
  controls: {
    n: slider("Replications in a run", 10, 160, 10, 10),
    output: menu("The output", { smooth: "Y = u", skewed: "Y = u³⁰, which is seldom large" }),
  },
  names: (s) => ["10 replications", `${s.n} replications`],
  theta: (s) => 1 / (POWERS[s.output] + 1),
  crude: (s, rng) => mean(times(10, rng).map(outputOf(s))),
  run(s, rng) {
    const us = times(s.n, rng);
    const ys = us.map(outputOf(s));
    const stderr = Math.sqrt(variance(ys) / s.n);
    return { us, ys, stderr, estimate: mean(ys), margin: student(s.n - 1) * stderr };
  },
  panels: {
    "One run: input, output, statistic"(plot, s, run, { theta }) {
      plot.axes([0, 1], [0, 1], "the input, u", "the output, Y");
      plot.curve(outputOf(s), INK, { width: 1 });
      run.us.forEach((u, i) => {
        plot.thin([[u, 0], [u, run.ys[i]]], PALE);
        plot.dot(u, run.ys[i], BLUE, 3);
      });
      plot.dashed([[0, theta], [1, theta]]);
      plot.line([[0, run.estimate], [1, run.estimate]], ORANGE);
      plot.key(["●", BLUE, "a replication"], ["━", ORANGE, "their mean, Z"], ["╌", INK, "θ"]);
    },
    "The intervals of 40 runs": drawIntervals,
  },
  say: (s, run, found) =>
    `This run gives Z = ${rounded(run.estimate)}, with a standard error of ` +
    `${rounded(run.stderr, 2)}. ` +
    `In ${REPEATS} runs, ${percent(found.coverage)} of the intervals hold θ.` +
    (s.n > 10 ? ` The gain is paid for with ${s.n / 10} times the work.` : ""),
  code: (s) => `${onOneUniform(`u ** ${POWERS[s.output]}`, 10)}\ntechnique = vr.sa.Resize(${s.n})`,
};
