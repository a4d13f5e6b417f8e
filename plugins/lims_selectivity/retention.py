"""Retention curves of a codend, fitted by binomial maximum likelihood (the SELECT model of Millar and Walsh)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from lims.sdk import Refusal
from lims.sdk.logistic import fit_logistic
from lims.sdk.resampling import Floats
from lims_selectivity import scoring
from lims_selectivity.trials import LEVELS, Trial

Curve = Literal["logistic", "probit", "richards"]
Subsampling = Literal["raise", "offset"]
Classes = Literal["midpoint", "spread"]

DELTA_BOUNDS = (0.01, 100.0)
SPLIT_BOUNDS = (0.01, 0.99)


@dataclass(frozen=True)
class RetentionModel:
    """A curve and a design. Rows of coefficients hold v1 and v2 on standardised lengths, then ln δ for Richards's
    curve, then the logit of the split where it is estimated."""

    trial: Trial
    curve: Curve = "logistic"
    subsampling: Subsampling = "raise"
    fixed_split: float | None = None
    classes: Classes = "midpoint"

    @property
    def fits_split(self) -> bool:
        return self.trial.paired and self.fixed_split is None

    @property
    def standard_mm(self) -> tuple[float, float]:
        """The mean and the standard deviation of the measured lengths."""
        weights, lengths = self.trial.measured.sum(axis=(0, 1)), self.trial.lengths_mm
        mean = np.average(lengths, weights=weights)
        return float(mean), float(np.sqrt(np.average((lengths - mean) ** 2, weights=weights)))

    def cells(self, measured: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The lengths and offsets of the binomial cells, and for each set of `measured` counts those on either side."""
        trial = self.trial
        if self.subsampling == "raise":
            scaled = trial.scaled(measured)
            return trial.lengths_mm, np.zeros(len(trial.lengths_mm)), scaled[:, 0], scaled[:, 1]
        haul, at = np.nonzero(trial.measured.sum(axis=1))
        return trial.lengths_mm[at], trial.offsets()[haul, at], measured[:, haul, 0, at], measured[:, haul, 1, at]

    def likelihood(self, measured: Floats) -> scoring.Likelihood:
        lengths_mm, offsets, first, second = self.cells(measured)
        totals, standard = first + second, self._standardise(lengths_mm)
        at, points = np.searchsorted(self.trial.lengths_mm, lengths_mm), self.trial.points_in_classes()

        def evaluate(theta: Floats, rows: scoring.Rows) -> tuple[Floats, Floats, Floats]:
            if self.classes == "spread":
                odds, slopes = (values[..., at] for values in self._spread_log_odds(theta, *points))
            else:
                odds, slopes = self._log_odds(theta, standard)
            odds, successes, fish = odds + offsets, first[rows], totals[rows]
            log_rest = _log_expit(-odds)
            expected = fish * np.exp(odds + log_rest)
            score = (slopes @ (successes - expected)[:, :, None])[:, :, 0]
            information = (slopes * (expected * np.exp(log_rest))[:, None]) @ slopes.transpose(0, 2, 1)
            return (successes * odds + fish * log_rest).sum(axis=1), score, information

        return evaluate

    def fit_many(self, measured: Floats, start: Floats) -> Floats:
        """Coefficients for each set of measured counts; NaN where no rising curve fits."""
        theta = scoring.maximise(self.likelihood(measured), np.broadcast_to(start, (len(measured), start.shape[-1])))
        failed = ~(theta[:, 1] > 1e-9)
        for values, (low, high) in ((self.delta(theta), DELTA_BOUNDS), (self.split(theta), SPLIT_BOUNDS)):
            failed |= (values < low) | (values > high)
        theta[failed] = np.nan
        return theta

    def delta(self, theta: Floats) -> Floats:
        return np.exp(theta[:, 2]) if self.curve == "richards" else np.ones(len(theta))

    def split(self, theta: Floats) -> Floats:
        if self.fits_split:
            return special.expit(theta[:, -1])
        return np.full(len(theta), self.fixed_split if self.trial.paired else np.nan)

    def v1_v2(self, theta: Floats) -> tuple[Floats, Floats]:
        """On lengths in mm."""
        mean, sd = self.standard_mm
        return theta[:, 0] - theta[:, 1] * mean / sd, theta[:, 1] / sd

    def quartiles_mm(self, theta: Floats) -> Floats:
        """Rows of L25, L50 and L75."""
        v1, v2 = self.v1_v2(theta)
        eta = special.ndtri(LEVELS) if self.curve == "probit" else special.logit(LEVELS ** self.delta(theta)[:, None])
        return (eta - v1[:, None]) / v2[:, None]

    def retention(self, theta: Floats, lengths_mm: Floats) -> Floats:
        eta = theta[:, :1] + theta[:, 1:2] * self._standardise(lengths_mm)
        return special.ndtr(eta) if self.curve == "probit" else special.expit(eta) ** (1 / self.delta(theta)[:, None])

    def share(self, theta: Floats, lengths_mm: Floats) -> Floats:
        """Of the whole catch, in the codend or the test gear."""
        retained, split = self.retention(theta, lengths_mm), self.split(theta)[:, None]
        return split * retained / (split * retained + 1 - split) if self.trial.paired else retained

    def share_of_classes(self, theta: Floats) -> Floats:
        if self.classes == "midpoint":
            return self.share(theta, self.trial.lengths_mm)
        return special.expit(self._spread_log_odds(theta, *self.trial.points_in_classes())[0])

    def _spread_log_odds(self, theta: Floats, points_mm: Floats, log_shares: Floats) -> tuple[Floats, Floats]:
        """`_log_odds` of whole classes: the fish that reach each compartment are added up over a class's points."""
        odds, slopes = self._log_odds(theta, self._standardise(points_mm.ravel()))
        odds, slopes = (values.reshape(*values.shape[:-1], *points_mm.shape) for values in (odds, slopes))
        # A control net takes every length alike, and a cover takes what the codend does not.
        log_rest = np.zeros_like(odds) if self.trial.paired else _log_expit(-odds)
        (first, of_first), (second, of_second) = (_log_sum(log_shares + log_rest + side) for side in (odds, 0.0))
        rest = np.exp(log_rest)
        pull = of_first * rest + of_second * (1 - rest)
        return first - second, (slopes * pull[:, None]).sum(axis=-1)

    def _standardise(self, lengths_mm: Floats) -> Floats:
        mean, sd = self.standard_mm
        return (lengths_mm - mean) / sd

    def _log_odds(self, theta: Floats, standard: Floats) -> tuple[Floats, Floats]:
        """The log odds of the first compartment, and their derivatives by each coefficient."""
        eta = theta[:, :1] + theta[:, 1:2] * standard
        if self.curve == "logistic" and not self.trial.paired:
            return eta, np.stack([np.ones_like(standard), standard])[None]
        if self.curve == "probit":
            log_r = special.log_ndtr(eta)
            log_slope = -(eta**2) / 2 - np.log(2 * np.pi) / 2 - log_r
        else:
            delta, log_logistic = self.delta(theta)[:, None], _log_expit(eta)
            log_r, log_slope = log_logistic / delta, log_logistic - eta - np.log(delta)
        if self.trial.paired:
            log_rest = np.zeros(1)
            odds = log_r + (theta[:, -1:] if self.fits_split else special.logit(self.fixed_split))
        else:
            log_rest = special.log_ndtr(-eta) if self.curve == "probit" else np.log(-np.expm1(log_r - 1e-300))
            odds = log_r - log_rest
        slope = np.exp(log_slope - log_rest)
        slopes = [slope, slope * standard]
        if self.curve == "richards":
            slopes.append(-log_r * np.exp(-log_rest))
        if self.fits_split:
            slopes.append(np.ones_like(eta))
        return odds, np.stack(slopes, axis=1)


@dataclass(frozen=True)
class RetentionFit:
    model: RetentionModel
    theta: Floats
    """One row of coefficients."""
    covariance: Floats
    deviance: float
    df: int
    aic: float


def fit_retention(model: RetentionModel) -> RetentionFit:
    """Fit the trial's own counts, or refuse with the reason."""
    measured = model.trial.measured[None]
    starts = _starts(model)
    _, _, (first,), (second,) = model.cells(measured)
    if (df := len(first) - starts.shape[1]) < 1:
        raise Refusal(f"{len(first)} length classes are too few for a curve with {starts.shape[1]} coefficients.")
    found = model.fit_many(np.repeat(measured, len(starts), axis=0), starts)
    found = found[np.isfinite(found[:, 0])]
    if not len(found):
        raise Refusal(_why_not(model))
    likelihood = model.likelihood(measured)
    heights = likelihood(found, np.zeros(len(found), dtype=np.intp))[0]
    theta, totals = found[heights.argmax()], first + second
    if (l50_mm := model.quartiles_mm(theta[None])[0, 1]) <= 0:
        raise Refusal(f"Retention hardly rises with length: the fitted L50 is {l50_mm:.0f} mm.")
    saturated = (special.xlogy(first, first / totals) + special.xlogy(second, second / totals)).sum()
    orders = (special.gammaln(totals + 1) - special.gammaln(first + 1) - special.gammaln(second + 1)).sum()
    deviance, aic = max(2 * (saturated - heights.max()), 0.0), 2 * (len(theta) - heights.max() - orders)
    return RetentionFit(model, theta[None], scoring.covariance(likelihood, theta), float(deviance), df, float(aic))


def _starts(model: RetentionModel) -> Floats:
    trial, (mean, sd) = model.trial, model.standard_mm
    lengths_mm, offsets, (first,), (second,) = model.cells(trial.measured[None])
    outcomes = (f"fish in the {trial.compartments[0]}", f"fish in the {trial.compartments[1]}")
    line = fit_logistic(lengths_mm, first, first + second, offsets, what="lengths", outcomes=outcomes)
    if line.slope <= 0:
        raise Refusal(
            f"The share in the {trial.compartments[0]} does not rise with length. Are the compartments swapped?"
        )
    if model.curve == "richards":
        logistic = fit_retention(replace(model, curve="logistic")).theta
        return np.vstack([np.insert(logistic, 2, log_delta, axis=1) for log_delta in (0.0, -1.0, 1.0)])
    if not trial.paired:
        return np.array([[line.intercept + line.slope * mean, line.slope * sd]]) / (
            1.7 if model.curve == "probit" else 1
        )
    even = [0.0] if model.fits_split else []
    return np.array([[-slope * middle, slope, *even] for slope in (1.5, 4.0) for middle in (-1.5, -0.5, 0.5)])


def _why_not(model: RetentionModel) -> str:
    if model.curve == "richards":
        low, high = DELTA_BOUNDS
        return f"Richards's curve has no best asymmetry δ between {low:g} and {high:g}. Use the logistic curve."
    if model.fits_split:
        return (
            "The fit did not converge: the curve and the split cannot both be estimated from these lengths. Try a "
            "fixed split."
        )
    return "The fit did not converge: retention is a step, or does not rise, over these lengths."


def _log_sum(logs: Floats) -> tuple[Floats, Floats]:
    """The log of the sum over the last axis, and each term's share of it."""
    largest = logs.max(axis=-1, keepdims=True)
    terms = np.exp(logs - largest)
    total = terms.sum(axis=-1, keepdims=True)
    return (largest + np.log(total))[..., 0], terms / total


def _log_expit(eta: Floats) -> Floats:
    # Several times faster than scipy's log_expit, and the bootstrap spends its time here.
    return np.minimum(eta, 0.0) - np.log1p(np.exp(-np.abs(eta)))
