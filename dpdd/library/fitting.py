"""From a plan to a model: the basis, the Koopman matrix and the stationary density."""

from dataclasses import replace

import numpy as np

from dpdd.core.basis import Basis
from dpdd.core.dictionaries import Dictionary, Functions
from dpdd.core.snapshots import Scaling, thinned
from dpdd.errors import InputError
from dpdd.library.density.equilibrium import equilibrium_weights
from dpdd.library.density.mixture import Mixture
from dpdd.library.density.representation import Representation
from dpdd.library.history.encoding import Encoding
from dpdd.library.history.volatility import Volatility
from dpdd.library.labels.training import Training
from dpdd.library.model import Model
from dpdd.library.paths.dynamics import Dynamics, FitSettings
from dpdd.library.selection.contest import Candidate, choose
from dpdd.library.selection.diagnostics import check_fit
from dpdd.library.selection.options import Options
from dpdd.library.selection.plan import Plan, pairs_of, plain_encoding
from dpdd.library.windowed import WindowedModel, cut_into_windows

_FEWEST_INDEPENDENT = 3


def fit_model(training: Training, plan: Plan, options: Options) -> Model:
    labels, encoding, snapshots, settings = training.labels, plan.encoding, plan.snapshots, plan.settings
    step, wanders = labels.lag * labels.dt, any(encoding.wanders)
    basis, values = Basis.fit(plan.dictionary, snapshots)
    is_weighted = not (options.literal or wanders or encoding.hides_memory)
    weights = equilibrium_weights(snapshots, values) if is_weighted else None
    operator = settings.operator(basis, values, snapshots, step, weights=weights)
    variables, shown = training.snapshots.states.shape[1], None
    if encoding.hides_memory and training.record is not None:
        shown = encoding.embed(training.record).states[:, :variables]
    if not wanders:
        own = replace(snapshots, states=snapshots.states[:, :variables])
        check_fit(own, operator, weights, has_means=bool(encoding.memory.spans))
    dynamics = Dynamics(snapshots, basis, step, settings, weights=weights)
    representation = Representation.build(basis, snapshots.x, options.stationary, weights, shown)
    if isinstance(options.stationary, str) and not wanders:
        representation = replace(representation, stationary=_at_rest(representation, encoding, dynamics))
    if options.dictionary is None and plan.is_linear and training.record is not None and labels.lag == 1:
        encoding = replace(encoding, volatility=_volatility(dynamics, encoding))
    return Model(
        representation,
        operator,
        bool(options.literal),
        _dynamics=dynamics,
        _candidates=plan.candidates,
        _labels=labels,
        _encoding=encoding,
        _dictionary=_name(plan.dictionary),
        _record=training.record,
        _settles=not options.literal,
    )


def fit_windowed_model(training: Training, options: Options, width: int) -> WindowedModel:
    """With windows `width` rows long."""
    assert training.record is not None
    labels, encoding = training.labels, plain_encoding(training, options)
    snapshots = pairs_of(training.record, encoding)
    windows, edges = cut_into_windows(snapshots, width)
    count = len(edges) - 1
    fewest = np.bincount(windows, minlength=count).min()
    dictionary, settings = options.dictionary, FitSettings(bool(options.reversible), float(options.ridge))
    candidates: tuple[Candidate, ...] = ()
    if dictionary is None:
        if fewest < 2 * (snapshots.states.shape[1] + 1):
            raise InputError(f"Too few samples: a window has {fewest} pairs. Use longer windows.")
        dictionary, settings, candidates = choose(snapshots, windows, settings)
    basis, values = Basis.fit(dictionary, snapshots)
    if fewest < 2 * values.shape[1]:
        raise InputError(
            f"Too few samples: a window has {fewest} pairs, and {values.shape[1]} observables need "
            f"{2 * values.shape[1]}. Use longer windows or more trajectories."
        )
    step = labels.lag * labels.dt
    return WindowedModel(
        Representation.build(basis, snapshots.x, options.stationary),
        tuple(settings.operator(basis, values, snapshots, step, windows == each) for each in range(count)),
        edges * labels.dt,
        _dynamics=Dynamics(snapshots, basis, step, settings, windows),
        _candidates=candidates,
        _labels=labels,
        _encoding=encoding,
        _dictionary=_name(dictionary),
    )


def _volatility(dynamics: Dynamics, encoding: Encoding) -> Volatility | None:
    """None if the size of the errors already follows the state."""
    if dynamics.transition(dynamics.whole(0)).noise.depends_on_state:
        return None
    means = dynamics.scaling.restore(dynamics.wholes[0].means)
    return Volatility.fit(
        dynamics.snapshots, means[:, : dynamics.settings.variables], trending=encoding.has_trend
    )


def _at_rest(representation: Representation, encoding: Encoding, dynamics: Dynamics) -> Mixture:
    """The estimate of p_s, kept sharp where values rest on a bound, and widened for a short record's doubt.

    From n independent values, the variance of a new one is (n + 1) / (n − 1) times their own. At the end of
    a line, whose error is twice the mean's, it is (n + 4) / (n − 1).
    """
    stationary = representation.stationary
    scaling, dimension = stationary.scaling, stationary.dimension
    if encoding.bounds is not None and encoding.bounds.sticky.any() and encoding.chosen:
        centres = scaling.reduce(thinned(representation.data[:, :dimension], 5000))
        return Mixture(centres, np.full(len(centres), 1e-6), np.full(len(centres), 1 / len(centres)), scaling)
    if not dynamics.settings.doubt:
        return stationary
    count = dynamics.independent_states[:dimension].clip(_FEWEST_INDEPENDENT)
    stretch = np.sqrt((count + dynamics.settings.doubt**2) / (count - 1))
    return replace(stationary, scaling=Scaling(scaling.mean, stretch[:, None] * scaling.matrix))


def _name(dictionary: Dictionary) -> str:
    return "Functions(...)" if isinstance(dictionary, Functions) else repr(dictionary)
