"""The examples' experiments, as scripts that define `crude` and its `exact` answers."""


def model(call: str) -> str:
    return f"problem = vr.models.{call}\ncrude, exact = problem.experiment, problem.exact"


EXPONENTIAL = model("exponential_integral(10_000)")
QUEUE = model("queue(5_000, customers=30)")
SUM_TAIL = model("exponential_tail(50_000, above=20)")

TWO_QUEUES = """\
one, two = (vr.models.queue(5_000, customers=30, servers=c) for c in (1, 2))
crude = vr.difference(one.experiment, two.experiment)
exact = {"delay": one.exact["delay"] - two.exact["delay"]}"""

NORMAL_TAIL = """\
asked = {"p": vr.Probability("y", above=3)}
crude = vr.Experiment({"x": stats.norm()}, lambda x: x, 100_000, asked)
exact = {"p": stats.norm.sf(3)}"""

SIMILAR_SYSTEM = """\
real = vr.Experiment({"x": stats.gamma(1.1)}, lambda x: x**2, 10_000)
simple = vr.Experiment({"x": stats.expon()}, lambda x: x**2, 10_000)
crude, exact = vr.alongside(real, {"simple": simple}), {"y": 1.1 * 2.1}"""

TWO_ESTIMATORS = """\
def areas(u):
    return {"circle": 4 * np.sqrt(1 - u**2), "arctan": 4 / (1 + (1 - u) ** 2)}
crude = vr.Experiment({"u": stats.uniform()}, areas, 10_000, {"pi": vr.Mean("circle")})
exact = {"pi": np.pi}"""

TIME_IN_SYSTEM = """\
inputs = {"delay": stats.expon(), "service": stats.expon(scale=3)}
crude = vr.Experiment(inputs, lambda delay, service: delay + service, 10_000)
exact = {"y": 1 + 3}"""

SCENARIO = """\
crude = vr.Experiment({"x": stats.expon()}, lambda x: x**2, 20_000)
exact = {"y": 2, "y | faster": 2 * 0.8**2}"""

ASIAN_ON_POINTS = """\
problem = vr.models.asian_call(16_384, dates=32)
crude, exact = vr.sobol()(problem.experiment), problem.exact"""

DIGITAL = """\
inputs = {"z": vr.Input(stats.norm(), size=4)}
crude = vr.Experiment(inputs, lambda z: z.sum(axis=1) > 2, 20_000)
exact = {"y": stats.norm.sf(1)}"""

SMOOTH = """\
inputs = {"u": vr.Input(stats.uniform(), size=3)}
crude = vr.Experiment(inputs, lambda u: np.sin(u.sum(axis=1)), 10_000)
exact = {"y": np.sin(1.5) * (2 * np.sin(0.5)) ** 3}"""

ON_LATTICE = """\
inputs = {"z": vr.Input(stats.norm(), size=2)}
crude = vr.Experiment(inputs, lambda z: np.exp(z.sum(axis=1) / 2), 4096)
crude, exact = vr.lattice(tent=False)(crude), {"y": np.exp(0.25)}"""

OUTSIDE_A_BALL = """\
inputs, asked = {"z": vr.Input(stats.norm(), size=6)}, {"p": vr.Probability("y", above=28)}
crude = vr.Experiment(inputs, lambda z: (z**2).sum(axis=1), 100_000, asked)
exact = {"p": stats.chi2(6).sf(28)}"""

TWO_PLANES = """\
inputs, asked = {"a": stats.norm(), "b": stats.norm()}, {"p": vr.Probability("y", above=5)}
crude = vr.Experiment(inputs, lambda a, b: abs(a + b), 10_000, asked)
exact = {"p": 2 * stats.norm.sf(5 / np.sqrt(2))}"""

BUSY_PERIOD = """\
def busy_period(coin):
    present = highest = 1
    while 0 < present < 8:
        present += 1 if coin.sample() < 1 / 3 else -1
        highest = max(highest, present)
    return highest
asked = {"p": vr.Probability("y", above=7)}
crude = vr.Experiment({"coin": vr.Stream(leading=32)}, busy_period, 5000, asked)
exact = {"p": 1 / (2**8 - 1)}"""


def steady(replications: int, customers: int) -> str:
    return f"""\
problem = vr.models.steady_queue(customers={customers:_}, load=0.5)
def delays(arrival, service):
    gaps, works = arrival.sample(size={customers:_}), service.sample(size={customers:_})
    rise = np.append(0, np.cumsum(works[:-1] - gaps[1:]))
    return vr.Tally(rise - np.minimum.accumulate(rise))
crude = vr.Experiment(problem.experiment.inputs, delays, plan={replications:_})
exact = {{"y": problem.exact["delay"]}}"""


FIXED_SUM = """\
inputs = {"x": vr.Input(stats.expon(), size=10)}
crude = vr.Experiment(inputs, lambda x: x.max(axis=1), 4000)
exact = {"y": sum(1 / k for k in range(1, 11))}  # given that the sum is 10"""
