const ratioOf = (s) => (x) => s.scale * Math.exp(x / s.scale - x);

const lab = {
  controls: {
    scale: slider("The mean of the new distribution", 0.75, 6, 0.25, 3),
    repair: tick("Repair the answer with weights (EA, AI, EI)", true),
  },
  theta: () => Math.exp(-3),
  crude: (s, rng) => mean(times(60, () => Number(exponential(rng(), 1) > 3))),
  run(s, rng) {
    const us = times(60, rng);
    const xs = us.map((u) => exponential(u, s.scale));
    const values = xs.map((x) => (x > 3) * (s.repair ? ratioOf(s)(x) : 1));
    return { us, xs, values, estimate: mean(values) };
  },
  panels: {
    "The same uniforms, through another F"(plot, s, run) {
      plot.axes([0, 10], [0, 1], "x", "u = F(x)");
      plot.bar(3, 10, 0, 1, PALE);
      plot.curve((x) => 1 - Math.exp(-x), INK, { dashed: true });
      plot.curve((x) => 1 - Math.exp(-x / s.scale), BLUE);
      run.us.slice(0, 15).forEach((u, i) => {
        plot.thin([[exponential(u, 1), u], [run.xs[i], u]]);
        plot.ring(exponential(u, 1), u, GREY, 2.5);
        plot.dot(run.xs[i], u, BLUE);
      });
      plot.key(["○", GREY, "under F"], ["●", BLUE, "under F′"], ["■", PALE, "the event"]);
    },
    "What each replication adds"(plot, s, run, { theta }) {
      plot.axes([0, 61], [0, Math.max(1, ...run.values)], "replication", "value");
      run.values.forEach((value, i) => plot.bar(i + 0.65, i + 1.35, 0, value, BLUE));
      plot.dashed([[0, theta], [61, theta]]);
      plot.key(["╌", INK, "θ, which the bars should average"]);
    },
  },
  say: (s, run) =>
    `Hits in this run: ${run.xs.filter((x) => x > 3).length} of 60, where crude sampling expects ` +
    `3. The estimate is ${rounded(run.estimate)}.`,
  code: (s, runs) => `asked = {"p": vr.Probability("y", above=3)}
crude = vr.Experiment({"x": stats.expon()}, lambda x: x, plan=${60 * runs}, statistics=asked)
law = stats.expon(scale=${s.scale})
technique = vr.${s.repair ? "importance_sampling" : "dr.Replace"}({"x": law})`,
};
