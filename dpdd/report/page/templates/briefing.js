// A place's outlook for any run of months and any threshold, from the store's draws.
// It follows `ds.dpdd.period` and `ds.dpdd.given`, and the tests hold it to them.

const MEMBER_TAIL = 0.6; // as in tabulated.py
const LIKELY_PHASE = 0.15; // the least share of the draws for which a phase of ENSO gets an outlook
const ENSO_MATTERS = { spreads: 0.5, degrees: 0.1 }; // the least gap between the outlooks of two phases

const average = (values) => values.reduce((total, value) => total + value, 0) / values.length;
const shareOf = (values, test) => values.filter(test).length / values.length;
const passes = (sst, side, threshold) => (side === "above" ? sst > threshold : sst < threshold);

function deviation(values) {
  const mean = average(values);
  return Math.sqrt(average(values.map((value) => (value - mean) ** 2)));
}

/** One more draw falls below the k-th of n with probability k / (n + 1), and the CDF is linear between. */
class Distribution {
  constructor(draws) {
    const [ordered, tail] = [draws.toSorted((a, b) => a - b), MEMBER_TAIL * deviation(draws)];
    this.knots = [ordered[0] - tail, ...ordered, ordered.at(-1) + tail].map((sst) => Math.max(sst, DATA.freezing));
  }

  quantile(level) {
    const position = level * (this.knots.length - 1);
    const below = Math.floor(position);
    return this.knots[below] + (position - below) * (this.knots[below + 1] - this.knots[below]);
  }

  /** `side` is "above" or "below". */
  odds(side, threshold) {
    const { knots } = this;
    const next = knots.findIndex((sst) => sst > threshold + 1e-9);
    const passed = next < 0 ? knots.length - 1 : next && next - 1 + (threshold - knots[next - 1]) / (knots[next] - knots[next - 1]);
    const below = passed / (knots.length - 1);
    return side === "below" ? below : 1 - below;
  }
}

/** The months `first` to `last` of a target. Those up to the init are as observed. */
class Season {
  constructor(fields, target, first, last) {
    Object.assign(this, { fields, target, first, last, months: range(first, last) });
    this.isOwn = first === DATA.init + target.briefing.first && last === DATA.init + target.briefing.last;
    this.ahead = this.months.filter((month) => month > DATA.init);
    this.leads = this.ahead.map((month) => VALID_MONTHS.indexOf(month));
    this.means = this.monthly(target.mean, target.observed);
    this.normals = this.monthly(target.normal, target.observedNormal);
    this.lacking = this.months.find((_, n) => Number.isNaN(this.means[n]));
    this.paths = hasDraws(target) && this.lacking === undefined ? this.drawPaths() : undefined;
    this.draws = this.paths?.map(average);
  }

  monthly(byLead, byLag) {
    const at = (month) => (month > DATA.init ? byLead[VALID_MONTHS.indexOf(month)] : byLag[DATA.observedMonths.indexOf(month)]);
    return this.months.map((month) => at(month) ?? NaN);
  }

  /** By draw, then by month. */
  drawPaths() {
    const { shape, step } = DATA.arrays.target_draws;
    const number = DATA.targets.indexOf(this.target);
    const leads = this.months.map((month) => VALID_MONTHS.indexOf(month));
    return range(0, shape[2] - 1).map((draw) =>
      leads.map((lead, n) => {
        const sst = this.means[n] + (lead < 0 ? 0 : this.fields.target_draws(number, lead, draw));
        return Math.abs(sst - DATA.freezing) < step ? DATA.freezing : sst;
      }),
    );
  }

  /** What briefing.py gives for the place's own season and threshold, and the same from the draws for others. */
  outlook(side, threshold) {
    const own = this.target.briefing;
    const law = this.draws && new Distribution(this.draws);
    const isJudged = law && !Number.isNaN(threshold);
    const chances = {
      odds: isJudged ? law.odds(side, threshold) : NaN,
      month_odds: isJudged ? this.anyMonth((sst) => passes(sst, side, threshold)) : NaN,
    };
    if (this.isOwn) return side === own.side && threshold === own.threshold ? own : { ...own, ...chances };
    return { mean: average(this.means), normal: average(this.normals), low: law.quantile(0.05), high: law.quantile(0.95), ...chances };
  }

  /** The chance that `test(sst, lead)` holds in at least one of the months still to come. */
  anyMonth(test) {
    const observed = this.months.length - this.ahead.length;
    return shareOf(this.paths, (path) => this.leads.some((lead, n) => test(path[observed + n], lead)));
  }

  /** The stored value for just these months, of those by single month and by three months. */
  stored(ofMonths, ofSeasons) {
    const middle = VALID_MONTHS.indexOf((this.first + this.last) / 2);
    return { 1: ofMonths, 3: ofSeasons }[this.months.length]?.[middle];
  }

  /** The lead, among those forecast, that stands for the whole. */
  get middleLead() {
    return VALID_MONTHS.indexOf(Math.max(Math.floor((this.first + this.last) / 2), this.ahead[0]));
  }

  /** The outlook under each likely phase of ENSO; none if there is one such phase, or if they hardly differ. */
  byPhase(side, threshold) {
    if (!this.draws || !this.fields.enso_draws) return [];
    const phaseOf = (index) => (index <= -ENSO_THRESHOLD ? 0 : index < ENSO_THRESHOLD ? 1 : 2);
    const lead = this.middleLead;
    const groups = PHASES.map((_, phase) => this.draws.filter((_, draw) => phaseOf(this.fields.enso_draws(lead, draw)) === phase));
    const outlooks = groups.flatMap((draws, phase) => {
      if (draws.length < LIKELY_PHASE * this.draws.length) return [];
      const law = new Distribution(draws);
      const [low, high] = [law.quantile(0.05), law.quantile(0.95)];
      return [{ phase, mean: average(draws), low, high, odds: law.odds(side, threshold) }];
    });
    const means = outlooks.map(({ mean }) => mean);
    const least = Math.max(ENSO_MATTERS.spreads * deviation(this.draws), ENSO_MATTERS.degrees);
    return Math.max(...means) - Math.min(...means) >= least ? outlooks : [];
  }
}

/** To keep the page small, only the first few hundred targets have theirs. */
const hasDraws = (target) => DATA.targets.indexOf(target) < (DATA.arrays.target_draws?.shape[0] ?? 0);
