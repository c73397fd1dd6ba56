const systemA = (u) => 1 + 2 * u * u;
const systemB = (s) => (u) => 1.5 + s.slope * (u - 0.5);

const lab = {
  controls: { slope: slider("How steeply B responds to u", -2, 2, 0.25, 2) },
  names: () => ["separate numbers", "common numbers"],
  theta: () => 1 / 6,
  crude: (s, rng) => mean(times(20, () => systemA(rng()) - systemB(s)(rng()))),
  run(s, rng) {
    const us = times(20, rng);
    const [a, b] = [us.map(systemA), us.map(systemB(s))];
    return { us, a, b, estimate: mean(a) - mean(b) };
  },
  panels: {
    "Both systems at the same u"(plot, s, run) {
      plot.axes([0, 1], [0, 3], "u", "output");
      plot.curve(systemA, BLUE);
      plot.curve(systemB(s), ORANGE);
      run.us.forEach((u, i) => {
        plot.thin([[u, run.a[i]], [u, run.b[i]]]);
        plot.dot(u, run.a[i], BLUE);
        plot.ring(u, run.b[i], ORANGE, 3);
      });
      plot.key(["●", BLUE, "system A"], ["○", ORANGE, "system B"], ["│", GREY, "A − B"]);
    },
    "The differences that are averaged"(plot, s, run, { theta }) {
      plot.axes([0, 21], [-2, 3], "replication", "A − B");
      run.a.forEach((a, i) => plot.bar(i + 0.65, i + 1.35, 0, a - run.b[i], BLUE));
      plot.dashed([[0, theta], [21, theta]]);
      plot.key(["╌", INK, "θ"]);
    },
  },
  say: (s, run) =>
    `In this run, the covariance of A and B is ${rounded(covariance(run.a, run.b), 2)}.`,
  code: (s, runs) => `inputs = {"u": stats.uniform()}
a = vr.Experiment(inputs, lambda u: 1 + 2 * u**2, plan=${20 * runs})
b = vr.Experiment(inputs, lambda u: 1.5 + ${s.slope} * (u - 0.5), plan=${20 * runs})
crude = vr.difference(a, b)
technique = vr.common_random_numbers()`,
};
