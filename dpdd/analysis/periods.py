"""Runs of months, observed or forecast: their mean, and events in them. All are read off the members."""

from numbers import Integral

import numpy as np
import xarray as xr

from dpdd.analysis import probabilities
from dpdd.analysis.contents import member_dim, require
from dpdd.earth.ice import FREEZING
from dpdd.earth.months import MONTH, MonthLike, as_months, column_of, parse_month, phase
from dpdd.errors import InputError
from dpdd.sst.distributions import Tabulated
from dpdd.sst.trajectories import has_spell
from dpdd.sst.variables.variable import DIFFERENCE, NUMBER, TEMPERATURE

_HEAT = {"units": "K month", "comment": "of monthly means; not Degree Heating Weeks"}


class Period:
    """The months `first` to `last` of a forecast; by default, those that it forecasts.

    In a hindcast, the inits that neither observed nor forecast one of the months give NaN.
    """

    def __init__(self, forecast: xr.Dataset, first: MonthLike | None, last: MonthLike | None) -> None:
        require(forecast, "A run of months", "sst_member")
        if "lead" not in forecast.dims:
            raise InputError("A run of months needs the dimension lead. Do not select one lead first.")
        self._forecast, leads = forecast, forecast.lead.values
        self._dim, inits = member_dim(forecast.sst_member), as_months(forecast.init)
        if first is None and last is None:
            steps, self.name = np.arange(leads.min(), leads.max() + 1), "the months forecast"
            self._steps = xr.DataArray(steps, dims="month")
            months = np.ravel(inits)[0] + steps * MONTH
        else:
            start = inits.min() + MONTH if first is None else parse_month(first)
            end = inits.max() + leads.max() * MONTH if last is None else parse_month(last)
            if start > end:
                raise InputError(f"The first month, {start}, is after the last, {end}. Swap them.")
            months, self.name = np.arange(start, end + MONTH), f"{start} to {end}"
            steps = column_of(months, inits[..., None] if np.ndim(inits) else inits)
            self._steps = xr.DataArray(steps, dims=(*forecast.init.dims, "month"))
        lags = forecast.lag.values if "observed_sst" in forecast and "lag" in forecast.dims else []
        held = np.isin(np.atleast_2d(self._steps), [*lags, *leads])
        if not held.all(axis=1).any():
            lacking = months[~held[held.sum(axis=1).argmax()]][0]
            observed = f"the {len(lags)} months up to its init" if len(lags) else "no observed months"
            raise InputError(
                f"No forecast here holds every month of {self.name}: {lacking} is lacking. Each holds "
                f"{observed}, and the leads {', '.join(map(str, leads))}."
            )

    def mean(self) -> xr.Dataset:
        """See `ds.dpdd.period`."""
        forecast, members = self._forecast, self._members.mean("month", skipna=False)
        members = members.clip(min=np.float32(FREEZING)).assign_attrs(forecast.sst_member.attrs)
        place = forecast.drop_dims(["lead", "lag"], errors="ignore").coords
        kept = {name: each for name, each in place.items() if set(each.dims) <= set(members.dims)}
        period = xr.Dataset({"sst_member": members}, kept, forecast.attrs).assign_coords(period=self.name)
        if "sst_mean" in forecast:
            means = self._monthly(forecast.sst_mean, forecast.get("observed_sst"))
        else:
            means = self._members.mean(self._dim, skipna=False)
        period["sst_mean"] = _described(means.mean("month", skipna=False), "mean", TEMPERATURE)
        deviation = members.std(self._dim, ddof=1, skipna=False)
        period["sst_std"] = _described(deviation, "standard deviation", DIFFERENCE)
        period["sst_quantile"] = _described(probabilities.stored_levels(period), "quantile", TEMPERATURE)
        if "sst_normal" in forecast:
            normal = self._seasonal(forecast.sst_normal, forecast.get("observed_normal"))
            period["sst_normal"] = _described(normal.mean("month", skipna=False), "normal", TEMPERATURE)
            anomaly = period.sst_mean - period.sst_normal
            period["anomaly_mean"] = _described(anomaly, "mean less the normal", DIFFERENCE)
        if "anomaly_part" in forecast and (self._steps > 0).all("month").any():  # observations have no parts
            parts = self._monthly(forecast.anomaly_part, None).mean("month", skipna=False)
            period["anomaly_part"] = _described(parts, "a driver's part of the anomaly", DIFFERENCE)
        return period

    def spell_probability(self, threshold: xr.DataArray, months: int, *, below: bool) -> xr.DataArray:
        """See `ds.dpdd.spell_probability`."""
        if not isinstance(months, Integral) or not 1 <= months <= self._steps.sizes["month"]:
            raise InputError(f"A spell here lasts 1 to {self._steps.sizes['month']} months. Got {months!r}.")
        side, sign = ("below", -1) if below else ("above", 1)
        happens = xr.apply_ufunc(
            has_spell,
            *xr.broadcast(sign * self._members, sign * self._seasonal(threshold)),
            kwargs={"months": months},
            input_core_dims=[["month"], ["month"]],
            dask="parallelized",
            output_dtypes=[np.float32],
            dask_gufunc_kwargs={"allow_rechunk": True},
        )
        odds = happens.mean(self._dim, skipna=False).rename("spell_probability").drop_attrs(deep=False)
        meaning = f"probability of {months} or more monthly means running {side} the threshold in {self.name}"
        return odds.assign_attrs(long_name=meaning, **NUMBER)

    def accumulated_heat(self, threshold: xr.DataArray) -> xr.Dataset:
        """See `ds.dpdd.accumulated_heat`."""
        heat = (self._members - self._seasonal(threshold)).clip(min=0).sum("month", skipna=False)
        found = {
            "heat_member": heat,
            "heat_mean": heat.mean(self._dim, skipna=False),
            "heat_quantile": xr.apply_ufunc(
                lambda members, level: Tabulated.of_members(members).quantile(level).clip(0),
                *(heat, probabilities.LEVELS),
                input_core_dims=[[self._dim], []],
                dask="parallelized",
                output_dtypes=[float],
                dask_gufunc_kwargs={"allow_rechunk": True},
            ),
        }
        attrs = {"long_name": "sum of the monthly means' excess over the threshold", **_HEAT}
        described = {name: each.drop_attrs(deep=False).assign_attrs(attrs) for name, each in found.items()}
        return xr.Dataset(described, attrs=self._forecast.attrs).assign_coords(period=self.name)

    @property
    def _members(self) -> xr.DataArray:
        return self._monthly(self._forecast.sst_member, self._forecast.get("observed_sst"))

    def _monthly(self, ahead: xr.DataArray, behind: xr.DataArray | None) -> xr.DataArray:
        """Along `month`, from values by lead and by lag."""
        values = _pick(ahead, "lead", ahead.lead.values, self._steps)
        if behind is None or "lag" not in behind.dims or (self._steps > 0).all():
            return values
        return values.where(self._steps > 0, _pick(behind, "lag", behind.lag.values, self._steps))

    def _seasonal(self, ahead: xr.DataArray, behind: xr.DataArray | None = None) -> xr.DataArray:
        """The same for a threshold or a normal, which the same calendar month of another year may give."""
        if "lead" not in ahead.dims:
            return ahead
        values = self._monthly(ahead, behind)
        return values.fillna(_pick(ahead, "lead", phase(ahead.lead.values), phase(self._steps)))


def _pick(values: xr.DataArray, dim: str, labels: np.ndarray, wanted: xr.DataArray) -> xr.DataArray:
    """The values that have the `wanted` labels along `dim`; NaN where there is none."""
    bare = values.drop_vars([name for name, each in values.coords.items() if dim in each.dims])
    matches = wanted == xr.DataArray(labels, dims=dim)
    return bare.isel({dim: matches.argmax(dim)}).where(matches.any(dim))


def _described(values: xr.DataArray, what: str, units: dict[str, str]) -> xr.DataArray:
    return values.drop_attrs(deep=False).assign_attrs(long_name=f"{what} of the period's mean SST", **units)
