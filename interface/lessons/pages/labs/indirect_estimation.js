function queue(load, rng) {
  const services = times(12, () => exponential(rng(), load));
  const delays = [0];
  for (const service of services.slice(0, -1)) {
    delays.push(Math.max(delays.at(-1) + service - exponential(rng(), 1), 0));
  }
  return { delays, services, delay: mean(delays), time: mean(delays) + mean(services) };
}

// Each customer's delay, with so much of a service time on top.
function drawCustomers(plot, s, run, service, colour, meaning) {
  const top = Math.max(...run.delays.map((delay, i) => delay + run.services[i]), 1);
  plot.axes([0.4, 12.6], [s.wanted === "time" ? 0 : -s.load, 1.2 * top], "customer", "minutes");
  run.delays.forEach((delay, i) => {
    plot.bar(i + 0.65, i + 1.35, 0, delay, BLUE);
    plot.bar(i + 0.75, i + 1.25, delay, delay + service(run.services[i]), colour);
  });
  plot.key(["■", BLUE, "delay (wide)"], ...(meaning ? [["▮", colour, `${meaning} (narrow)`]] : []));
}

const lab = {
  repeats: 2000,
  controls: {
    load: slider("The mean service time (arrivals come once a minute)", 0.3, 0.9, 0.2, 0.3),
    wanted: menu("Estimate", {
      time: "time in the system, as delay + E[S]",
      delay: "delay, as time in the system − E[S]",
    }),
  },
  names: () => ["direct", "indirect"],
  theta: (s) => given[s.load] + (s.wanted === "time" ? s.load : 0),
  crude: (s, rng) => mean(times(5, () => queue(s.load, rng)[s.wanted])),
  run(s, rng) {
    const days = times(5, () => queue(s.load, rng));
    const each = days.map((day) => (s.wanted === "time" ? day.delay + s.load : day.time - s.load));
    return { ...days[0], estimate: mean(each) };
  },
  panels: {
    "One day, averaged directly"(plot, s, run) {
      if (s.wanted === "time") drawCustomers(plot, s, run, (drawn) => drawn, ORANGE, "service");
      else drawCustomers(plot, s, run, () => 0, GREY);
    },
    "The same day, indirectly"(plot, s, run) {
      if (s.wanted === "time") drawCustomers(plot, s, run, () => s.load, GREY, "E[S]");
      else drawCustomers(plot, s, run, (drawn) => drawn - s.load, ORANGE, "service − E[S]");
    },
  },
  say: (s, run) =>
    `On this day the services average ${rounded(mean(run.services), 2)}, where their true ` +
    `mean is ${s.load}. The indirect estimate ` +
    `${s.wanted === "time" ? "leaves out" : "takes in"} that error.`,
  code: (s, runs) => `def queue(gap, service):
    delays = np.zeros_like(service)
    for i in range(1, 12):
        delays[:, i] = np.maximum(delays[:, i - 1] + service[:, i - 1] - gap[:, i], 0)
    return {"delay": delays.mean(axis=1), "time": (delays + service).mean(axis=1)}

inputs = {
    "gap": vr.Input(stats.expon(), size=12),
    "service": vr.Input(stats.expon(scale=${s.load}), size=12),
}
crude = vr.Experiment(inputs, queue, plan=${5 * runs}, statistics={"y": vr.Mean("${s.wanted}")})
technique = vr.indirect_estimation("y", via=${
    s.wanted === "time" ? `lambda delay: delay + ${s.load}` : `lambda time: time - ${s.load}`
  })`,
};
