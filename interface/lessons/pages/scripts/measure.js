// What a lab is, and how it is judged. Nothing here touches the page.
//
// Each file in labs/ defines one `lab`. With `s` for the settings of its controls, it has:
//   controls          the sliders, menus and ticks, by name
//   theta(s)          the exact answer
//   crude(s, rng)     the estimate from one crude run
//   run(s, rng)       one run of the technique: its `estimate`, perhaps the `margin` on either side
//                     that makes its 95% interval, and whatever the panels draw
//   panels            functions of (plot, s, run, found), by title
//   say               a function of (s, run, found), for a sentence on the run that is drawn
//   code(s, runs)     Python that defines `crude` and `technique`, with the plan of so many runs
//   names(s)          other names for the crude estimates and the technique's
//   repeats           the runs that a verdict takes, where the effects are slight
//   single            true if a longer run is not the same as many short ones averaged

const slider = (label, min, max, step, value) => ({ label, min, max, step, value });
const menu = (label, options) => ({ label, options, value: Object.keys(options)[0] });
const tick = (label, value) => ({ label, value });

const REPEATS = 500;

function defaults(lab) {
  return Object.fromEntries(Object.entries(lab.controls).map(([name, { value }]) => [name, value]));
}

// The mean and variance of some estimates. `noise` is the standard error of the variance's log.
function spread(estimates) {
  const [centre, square] = [mean(estimates), variance(estimates)];
  const kurtosis = mean(estimates.map((z) => (z - centre) ** 4)) / square ** 2;
  const noise = Math.sqrt(Math.max(kurtosis - 1, 0) / estimates.length) || 0;
  return { estimates, mean: centre, variance: square, noise };
}

function measure(lab, s, seed, repeats = lab.repeats ?? REPEATS) {
  const rng = generator(seed);
  const theta = lab.theta(s);
  const runs = times(repeats, () => lab.run(s, rng));
  const better = spread(runs.map((run) => run.estimate));
  const crude = spread(times(repeats, () => lab.crude(s, rng)));
  const held = runs.filter((run) => Math.abs(run.estimate - theta) <= run.margin);
  const coverage = "margin" in runs[0] ? held.length / repeats : null;
  const found = { theta, runs, better, crude, coverage, ratio: crude.variance / better.variance };
  return { ...found, verdict: verdict(found) };
}

// A bias counts from half of one run's standard error, as it does in vr.audit.
function verdict({ theta, better, crude, coverage, ratio }) {
  if (Math.abs(better.mean - theta) > Math.sqrt(better.variance) / 2 + 1e-9) return "biased";
  if (coverage !== null && coverage < 0.9) return "misleads";
  if (Math.abs(Math.log(ratio)) < 3 * Math.hypot(better.noise, crude.noise)) return "unclear";
  return ratio > 1 ? "helps" : "backfires";
}

function onOneUniform(formula, plan) {
  return `crude = vr.Experiment({"u": stats.uniform()}, lambda u: ${formula}, plan=${plan})`;
}

function script(lab, s, runs) {
  const imports = "import numpy as np\nfrom scipy import stats\nimport vrtkit as vr";
  return `${imports}\n\n${lab.code(s, runs)}`;
}
