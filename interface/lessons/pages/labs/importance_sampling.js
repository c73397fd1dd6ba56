const weightOf = (s) => (x) => normalDensity(x) / normalDensity(x - s.centre);

const lab = {
  controls: { centre: slider("The centre of f′", -1, 5.5, 0.25, 1) },
  theta: () => 1 - normalCdf(2),
  crude: (s, rng) => mean(times(100, () => Number(normal(rng) > 2))),
  run(s, rng) {
    const xs = times(100, () => s.centre + normal(rng));
    const weights = xs.filter((x) => x > 2).map(weightOf(s));
    return { xs, weights, estimate: sum(weights) / 100 };
  },
  panels: {
    "The true density f, and f′"(plot, s, run) {
      plot.axes([-4, 9], [-0.05, 0.45], "x", "density");
      plot.bar(2, 9, -0.05, 0.45, PALE);
      plot.curve(normalDensity, INK, { dashed: true });
      plot.curve((x) => normalDensity(x - s.centre), BLUE);
      for (const x of run.xs) plot.thin([[x, -0.045], [x, -0.01]], x > 2 ? ORANGE : GREY);
      plot.key(["╌", INK, "f"], ["━", BLUE, "f′, which is sampled"], ["■", PALE, "the event"]);
    },
    "The weight of each hit, f / f′"(plot, s, run) {
      plot.axes([-4, 9], [0, 1.1 * weightOf(s)(s.centre < 0 ? 3 : 2)], "x", "weight");
      plot.curve(weightOf(s), GREY, { width: 1 }, [2, s.centre < 0 ? 4 : 9]);
      for (const x of run.xs.filter((each) => each > 2)) {
        plot.thin([[x, 0], [x, weightOf(s)(x)]], ORANGE);
        plot.dot(x, weightOf(s)(x), ORANGE, 3);
      }
      plot.key(["●", ORANGE, "a hit; Z is their total over 100"]);
    },
  },
  say: (s, { weights }) =>
    weights.length
      ? `Hits in this run: ${weights.length} of 100. The heaviest makes up ` +
        `${percent(Math.max(...weights) / sum(weights))} of the estimate.`
      : "None of this run's 100 draws is a hit, so its estimate is 0.",
  code: (s, runs) => `asked = {"p": vr.Probability("y", above=2)}
crude = vr.Experiment({"x": stats.norm()}, lambda x: x, plan=${100 * runs}, statistics=asked)
technique = vr.importance_sampling({"x": stats.norm(${s.centre})})`,
};
