const [FINE, BUDGET] = [16, 640];

// A stock's price after each of Euler's steps, and the discounted payoff of a call on it.
const grown = (price, z, steps) => price * (1 + 0.05 / steps + (0.2 * z) / Math.sqrt(steps));

function prices(zs) {
  const path = [100];
  for (const z of zs) path.push(grown(path.at(-1), z, zs.length));
  return path;
}

function payoff(zs) {
  let price = 100;
  for (let k = 0; k < zs.length; k++) price = grown(price, zs[k], zs.length);
  return Math.exp(-0.05) * Math.max(price - 100, 0);
}

const noise = (steps, rng) => times(steps, () => normal(rng));

function merged(zs, steps) {
  const each = zs.length / steps;
  return times(steps, (k) => sum(zs.slice(k * each, (k + 1) * each)) / Math.sqrt(each));
}

function counts(s) {
  const steps = Number(s.steps);
  const spent = (BUDGET * s.share) / 100;
  return [Math.round(spent / steps), Math.round((BUDGET - spent) / (FINE + steps))];
}

const lab = {
  controls: {
    share: slider("Percent of the budget for the coarse model alone", 10, 90, 10, 50),
    steps: menu("Steps in the coarse model", { 1: "1", 2: "2", 4: "4", 8: "8" }),
    coupled: tick("The two models of a correction share their noise (DI)", true),
  },
  theta: () => given.price,
  crude: (s, rng) => mean(times(BUDGET / FINE, () => payoff(noise(FINE, rng)))),
  run(s, rng) {
    const [steps, [many, few]] = [Number(s.steps), counts(s)];
    const cheap = times(many, () => payoff(noise(steps, rng)));
    const pairs = times(few, () => noise(FINE, rng)).map((zs) => {
      return [zs, s.coupled ? merged(zs, steps) : noise(steps, rng)];
    });
    const corrections = pairs.map(([fine, coarse]) => payoff(fine) - payoff(coarse));
    return { cheap, pairs, corrections, estimate: mean(cheap) + mean(corrections) };
  },
  panels: {
    "Three corrections: fine and coarse"(plot, s, run) {
      plot.axes([0, 1], [55, 160], "time", "price");
      for (const pair of run.pairs.slice(0, 3)) {
        const [fine, coarse] = pair.map((zs) => prices(zs).map((y, k) => [k / zs.length, y]));
        plot.line(fine, BLUE, { width: 1.5 });
        plot.dashed(coarse, ORANGE);
        plot.line([fine.at(-1), coarse.at(-1)], INK, { width: 3 });
        plot.ring(...coarse.at(-1), ORANGE, 3);
      }
      plot.key(["━", BLUE, "16 steps"], ["╌", ORANGE, "coarse"], ["┃", INK, "the gap at the end"]);
    },
    "The two things that are averaged"(plot, s, run) {
      plot.axes([-40, 70], [0, 2], "value");
      const row = (values, name, colour, floor) => {
        plot.text(`${values.length} ${name}`, -40, floor + 0.78, colour, "start");
        plot.cloud(values.map((y, i) => [y, floor + (0.6 * i) / values.length]), colour);
      };
      row(run.cheap, "coarse payoffs", ORANGE, 1.1);
      row(run.corrections, "corrections", BLUE, 0.1);
    },
  },
  say: (s, run) =>
    `Z = ${rounded(mean(run.cheap))} from the coarse model, plus a correction of ` +
    `${rounded(mean(run.corrections), 2)}. Both cost about ${BUDGET} steps in all, as ` +
    `${BUDGET / FINE} crude replications do.`,
  code: (s, runs) => `budget = ${(BUDGET / FINE) * runs}
crude = vr.models.euler_call(budget, steps=${FINE}).experiment
coarse = vr.models.euler_call(steps=${s.steps}).experiment
# The library always shares the noise, and its pilots divide the budget.
technique = vr.multilevel([coarse], costs=[${s.steps}, ${FINE}])`,
};
