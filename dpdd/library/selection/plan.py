"""All that a fit decides before it solves for K: the state, the dictionary and how it is used."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dpdd.core.basis import Basis
from dpdd.core.dictionaries import Dictionary, Monomials
from dpdd.core.snapshots import Snapshots
from dpdd.errors import InputError
from dpdd.library.density.bounds import Bounds
from dpdd.library.density.stationary import LATTICE_SIDES, tabulate_density
from dpdd.library.history.encoding import Encoding
from dpdd.library.history.memory import Memory
from dpdd.library.history.prior import Beliefs
from dpdd.library.labels.record import Record
from dpdd.library.labels.training import Training
from dpdd.library.paths.dynamics import Dynamics, FitSettings, Prior
from dpdd.library.selection.contest import Candidate, choose, crps_ratios, few_pairs
from dpdd.library.selection.options import Options
from dpdd.library.selection.structure import choose_structure, set_structure

_NONLINEAR_DELAYS = (1, 2, 4)
_MOST_NONLINEAR = 5  # coordinates, with those delays
_DOUBTFUL = 50  # with fewer pairs for each coefficient and step of memory, a linear fit's doubt matters


@dataclass(frozen=True, eq=False)
class Plan:
    encoding: Encoding
    snapshots: Snapshots
    dictionary: Dictionary
    settings: FitSettings
    candidates: tuple[Candidate, ...] = ()

    @classmethod
    def contested(
        cls, encoding: Encoding, snapshots: Snapshots, settings: FitSettings, *, linear: bool = False
    ) -> "Plan":
        """With the dictionary that does best on these pairs; or with a `linear` one, and the best errors."""
        dictionary, settings, candidates = choose(snapshots, None, settings, linear=linear)
        candidates = tuple(replace(each, delays=encoding.memory.delays) for each in candidates)
        return cls(encoding, snapshots, dictionary, settings, candidates)

    @property
    def is_linear(self) -> bool:
        return self.dictionary == Monomials(1)

    def dynamics(self, snapshots: Snapshots) -> Dynamics:
        return Dynamics(snapshots, Basis.fit(self.dictionary, snapshots)[0], 1.0, self.settings)

    def over(self, loser: "Plan") -> "Plan":
        """With the loser's candidates listed too."""
        lost = tuple(replace(each, chosen=False) for each in loser.candidates)
        ordered = sorted((*lost, *self.candidates), key=lambda each: each.delays)
        return replace(self, candidates=tuple(ordered))


def plan_fit(training: Training, options: Options) -> Plan:
    """What the user set, and the best of what they left open."""
    plan, values = _plan_from_data(training, options), training.snapshots.states
    is_known = not isinstance(options.stationary, str) and values.shape[1] in LATTICE_SIDES
    if not (is_known and options.dictionary is None and plan.is_linear) or plan.encoding.has_given_delays:
        return plan
    # A linear model's paths cannot take a known p_s's shape, but they can tend to its mean.
    mean = tabulate_density(options.stationary, values)[0].moment(1, central=False)
    prior = Prior.fixed_point(plan.encoding.memory.at_rest(mean), len(plan.snapshots.before))
    return replace(
        plan,
        settings=replace(plan.settings, prior=prior + plan.settings.prior if plan.settings.prior else prior),
    )


def _plan_from_data(training: Training, options: Options) -> Plan:
    encoding, record = plain_encoding(training, options), training.record
    settings = FitSettings(bool(options.reversible), float(options.ridge))
    if record is None:
        if options.adjusts:
            raise InputError("Seasons, a trend and a transform need a trajectory, not pairs.")
        if options.dictionary is None:
            return Plan.contested(encoding, training.snapshots, settings)
        return Plan(encoding, training.snapshots, options.dictionary, settings)
    search = options.search(record, training.labels)
    encoding = replace(encoding, periods=search.periods, end=float(np.nan_to_num(record.positions[-1])))
    if options.dictionary is not None:
        encoding = replace(encoding, adjustments=set_structure(record, search))
        return Plan(_from_zero(encoding), pairs_of(record, encoding), options.dictionary, settings)
    lower = (encoding.bounds or Bounds.none(record.states.shape[1])).ends[0]
    adjustments, beliefs = choose_structure(record, search, from_zero=lower == 0)
    chosen = options.delays == "auto"
    encoding = replace(encoding, adjustments=adjustments, chosen=chosen, bridges=chosen or encoding.bridges)
    return _contested(record, _from_zero(encoding), beliefs, settings, delays=search.delays == "auto")


def plain_encoding(training: Training, options: Options) -> Encoding:
    """With only the bounds, and the delays that the user gave. Holidays do not break a record of weekdays."""
    labels, values = training.labels, training.snapshots.states
    option = None if options.literal and options.bounds == "auto" else options.bounds
    return Encoding(
        Memory(0 if options.delays == "auto" else int(options.delays), lag=labels.lag),
        bounds=Bounds.of(values, option, labels.variables(values.shape[1])),
        bridges=bool(labels.step and labels.step.weekdays),
    )


def _from_zero(encoding: Encoding) -> Encoding:
    """With zero as the lower bound of each variable whose root or logarithm is modelled."""
    is_amount = np.array([each.power != 1 for each in encoding.adjustments])
    if not is_amount.any():
        return encoding
    bounds = encoding.bounds or Bounds.none(len(is_amount))
    lower = np.where(is_amount, bounds.ends[0].clip(0), bounds.ends[0])
    return replace(encoding, bounds=replace(bounds, ends=np.array([lower, bounds.ends[1]])))


def pairs_of(record: Record, encoding: Encoding, skipped: int = 0) -> Snapshots:
    """Of the states that have all their delays, and at least `skipped` steps behind them."""
    ages = Memory(max(skipped, encoding.memory.delays), lag=encoding.memory.lag).ages(
        record.ticks, encoding.bridges
    )
    kept = ages >= max(skipped, encoding.memory.delays)
    return Record(encoding.embed(record).states, record.ticks, record.positions)[kept].pairs(
        encoding.memory.lag
    )


def _contested(
    record: Record, encoding: Encoding, beliefs: Beliefs, settings: FitSettings, *, delays: bool
) -> Plan:
    """The best linear model with these beliefs, unless a nonlinear one with few delays or none does better.

    `encoding` has the memory that the user gave, or none; `delays` says whether more may be added.
    """
    variables, wanders = record.states.shape[1], any(beliefs.wanders)
    remembering = replace(encoding, memory=beliefs.memory, wanders=beliefs.wanders, drifts=beliefs.drifts)
    settings = replace(settings, variables=variables)
    snapshots = pairs_of(record, remembering)
    informed = replace(settings, prior=beliefs.prior(snapshots.x, snapshots.y[:, :variables]))
    if beliefs.drifts:
        return _with_doubt(Plan.contested(remembering, snapshots, informed, linear=True))
    best = Plan.contested(encoding, pairs_of(record, encoding), settings)
    if beliefs.memory != encoding.memory or wanders or beliefs.tightness:
        best = _against_linear(best, Plan(remembering, snapshots, Monomials(1), informed), record)
    elif best.is_linear and not best.settings.reversible:
        return _with_doubt(replace(best, settings=replace(best.settings, prior=informed.prior)))
    delays = delays and beliefs.memory.blocks > 1 and not wanders
    if delays and (delayed := _nonlinear_with_delays(record, best, settings)):
        is_better = not delayed.is_linear and _beats(delayed, best, record, 2)
        best = delayed.over(best) if is_better else best.over(delayed)
    return _with_doubt(best) if best.is_linear else best


def _against_linear(best: Plan, linear: Plan, record: Record) -> Plan:
    """The linear plan with its memory, unless the `best` plan without that is nonlinear and does better."""
    wanders, skipped = any(linear.encoding.wanders), linear.encoding.memory.delays
    if not (best.is_linear or wanders):
        own, rival = (_step_error(each, record, skipped) for each in (best, linear))
        if rival > 1.01 * own:  # which spares the slow test of many steps
            return best
    linear = Plan.contested(linear.encoding, linear.snapshots, linear.settings, linear=True)
    if best.is_linear:
        return linear.over(best)
    # A record that wanders visits each level once, which flatters a nonlinear model.
    is_better = not _beats(best, linear, record, 2) if wanders else _beats(linear, best, record, 1)
    return linear.over(best) if is_better else best.over(linear)


def _step_error(plan: Plan, record: Record, skipped: int) -> float:
    """The held-out RMSE of one step, as a geometric mean over the variables."""
    errors = plan.dynamics(few_pairs(pairs_of(record, plan.encoding, skipped))).errors
    return float(np.exp(np.log(errors[:, : plan.settings.variables].std(axis=0) + 1e-9).mean()))


def _with_doubt(plan: Plan) -> Plan:
    """A line is least sure at the record's end, where its error is twice the mean's.

    So is a drift, which may itself have changed along the record.
    """
    snapshots = plan.snapshots
    unknowns = 1 + snapshots.states.shape[1] + plan.dynamics(few_pairs(snapshots)).memory
    if len(snapshots.before) / snapshots.lag > _DOUBTFUL * unknowns:
        return plan
    return replace(plan, settings=replace(plan.settings, doubt=2.0 if plan.encoding.has_trend else 1.0))


def _beats(plan: Plan, other: Plan, record: Record, errors: float) -> bool:
    """Whether its held-out forecasts of the same rows are better, by so many standard errors."""
    skipped = max(each.encoding.memory.delays for each in (plan, other))
    rivals = [each.dynamics(few_pairs(pairs_of(record, each.encoding, skipped))) for each in (other, plan)]
    ratio, error = crps_ratios(rivals)[1]
    return ratio + errors * error < 1


def _nonlinear_with_delays(record: Record, best: Plan, settings: FitSettings) -> Plan | None:
    """A contest among dictionaries with the delays at which polynomials make the best single step.

    None unless that step is clearly better than that of the `best` plan so far.
    """
    variables, lag, most = record.states.shape[1], best.snapshots.lag, max(_NONLINEAR_DELAYS)
    pairs = len(best.snapshots.before) / lag
    counts = [each for each in _NONLINEAR_DELAYS if (1 + each) * variables <= _MOST_NONLINEAR]
    if not counts or (Memory(most, lag=lag).ages(record.ticks, True) >= most).mean() < 0.7:
        return None

    least, winner = _step_error(best, record, most), None
    for count in counts:
        degrees = [n for n in (2, 3) if 15 * math.comb(n + (1 + count) * variables, n) <= pairs]
        if not degrees:
            break
        encoding = replace(best.encoding, memory=Memory(count, lag=lag))
        error = _step_error(Plan(encoding, best.snapshots, Monomials(degrees[-1]), settings), record, most)
        if error < 0.97 * least:
            least, winner = error, encoding
    return None if winner is None else Plan.contested(winner, pairs_of(record, winner), settings)
