"""The techniques for rare events of any shape."""

from vrtkit.transforms.catalogue import setups
from vrtkit.transforms.catalogue.entry import Entry
from vrtkit.transforms.catalogue.examples import Script

ENTRIES = (
    Entry(
        name="splitting",
        title="Generalised splitting",
        aliases=("subset simulation", "multilevel splitting", "importance splitting"),
        summary="Give clones to the rows that come nearer to a rare event. A clone is a step away "
        "from its parent (DI), and the effort goes to the higher levels (SA). A row's share of "
        "its tree is random, so the statistics must admit it (AI) before they weight by it (EI). "
        "There is no DR: a clone follows F within its level, as a replication does within its "
        "stratum.",
        helps="When the output shows how near the event is, and the event has too many inputs or "
        "regions for a proposal.",
        backfires="When the output rises fastest towards a region that is not the likeliest; or "
        "when the plan is so small that only a few trees arrive.",
        example=Script(setups.OUTSIDE_A_BALL, "vr.splitting()"),
    ),
    Entry(
        name="path_splitting",
        title="Splitting along a path",
        aliases=("Russian roulette", "splitting and Russian roulette", "RESTART", "weight windows"),
        summary="Clone a path when its importance reaches a level, and abandon some that fall "
        "back. A clone has its parent's draws up to the crossing (DI), and promising paths get "
        "the effort (SA). The statistics admit each path's random share (AI) and weight by it "
        "(EI). Every draw keeps its law, so there is no DR.",
        helps="When a path comes to the event by many small steps, and one of the model's "
        "variables shows its progress.",
        backfires="When one draw takes a path most of the way, as under heavy tails; or when the "
        "importance ignores what matters, such as a second queue.",
        example=Script(setups.BUSY_PERIOD, "vr.path_splitting(lambda present: present)"),
    ),
    Entry(
        name="shaped_proposal",
        title="Shaped proposal",
        aliases=("mixture importance sampling", "population Monte Carlo"),
        summary="Importance sampling (DR, EA, AI, EI) from a mixture in normal scores, whose "
        "parts pilots shift, turn, bend, widen and shrink to fit the event's regions. It replaces "
        "the law of a whole vector, which the paper says leaves the decomposition as it is.",
        helps="When the event has up to a few dozen regions, each with a few directions that "
        "matter; above all under a point set.",
        backfires="When it has more directions than the pilots can learn, as along a long path. "
        "The weights are then wild, and the result warns.",
        example=Script(setups.OUTSIDE_A_BALL, "vr.shaped_proposal()"),
    ),
    Entry(
        name="line_sampling",
        title="Line sampling",
        aliases=("multi-directional line sampling", "axis-orthogonal sampling"),
        summary="Integrate a rare event along lines, with a direction for each of its regions. "
        "The inputs keep their law, and the integral is a new output (EA), which the statistics "
        "admit (AI) and average in the old one's place (EI).",
        helps="When each region's boundary is nearly flat in normal scores, in any dimension.",
        backfires="When a boundary is strongly curved, or the event is small or surrounds the "
        "origin. A check by importance sampling then warns.",
        example=Script(setups.TWO_PLANES, "vr.line_sampling()"),
    ),
    Entry(
        name="active_surrogate",
        title="Active surrogate",
        aliases=("kriging", "Gaussian process", "metamodel-based importance sampling"),
        summary="Learn a Gaussian process near the event's boundary, and use it twice. A proposal "
        "is fitted to it (DR, EA, AI, EI), and it gives a new output of mean 0 (EA) that is "
        "admitted (AI) as a control (EI). The model's own outputs are averaged, so it adds no "
        "bias.",
        helps="When the model is costly, and is a smooth function of up to twenty inputs or so.",
        backfires="When the model is cheap, since the fit takes a second; or when it gives only a "
        "pass or a fail.",
        example=Script(setups.TWO_PLANES.replace("10_000", "400"), "vr.active_surrogate()"),
    ),
)
