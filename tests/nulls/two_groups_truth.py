"""Exact nulls of two groups against tied values, by recursion over the values.

A table is the `counts` of the values in increasing order, and how many of each are
`taken` by the upper group. Run this file for the errors in doc/accuracy.md.
"""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy.special import gammaln, logsumexp

from skconcord import concordance_test


class TooManyStatesError(Exception):
    pass


def log_choose(n, k):
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def pair_scores(counts):
    return 2 * np.cumsum(counts) - counts - counts.sum()


def merge(sums, ties, logs):
    keys, places = np.unique(sums * 2**28 + ties, return_inverse=True)
    top = np.full(len(keys), -np.inf)
    np.maximum.at(top, places, logs)
    logs = top + np.log(np.bincount(places, np.exp(logs - top[places])))
    return keys >> 28, keys % 2**28, logs


def joint_law(counts, m, scores, counts_ties, limit=1e6):
    """Return each sum of scores and number of tied pairs, and their log probability."""
    states = np.zeros(1, int), np.zeros(1, int), np.zeros(1)  # the sum holds the rows
    left, base = counts.sum(), m + 1
    for level in np.argsort(counts, kind="stable"):
        count, (sums, ties, logs) = counts[level], states
        left -= count
        wanted = m - sums % base
        fewest, most = np.maximum(wanted - left, 0), np.minimum(wanted, count)
        sizes = most - fewest + 1
        if sizes.sum() > limit:
            raise TooManyStatesError
        old = np.repeat(np.arange(len(sums)), sizes)
        k = fewest[old] + np.arange(len(old)) - (np.cumsum(sizes) - sizes)[old]
        states = merge(
            sums[old] + k * (base * scores[level] + 1),
            ties[old] + counts_ties * k * (count - k),
            logs[old] + log_choose(count, k),
        )
    return states[0] // base, states[1], states[2] - log_choose(counts.sum(), m)


def combine(first, second):
    """Return the law of two strata together."""
    if len(first[0]) * len(second[0]) > 1e6:
        raise TooManyStatesError
    return merge(
        *(np.add.outer(a, b).ravel() for a, b in zip(first, second, strict=True))
    )


def log_tails(tables, options):
    """Return a function from the rows taken in each stratum to both log tails.

    Each table is its values, counts and m. Values are whole numbers.
    """
    coefficient = options.get("coefficient", "concordance")
    is_ratio = (
        coefficient == "concordance" and options.get("ties", "ignore") == "ignore"
    )
    law, scores = None, []
    for values, counts, m in tables:
        factor = counts.sum() if coefficient == "spearman" and len(tables) > 1 else 1
        scores.append(
            values if coefficient == "pearson" else factor * pair_scores(counts)
        )
        own = joint_law(counts, m, scores[-1], is_ratio)
        law = own if law is None else combine(law, own)
    sums, ties, logs = law
    pairs = sum(m * (counts.sum() - m) for _, counts, m in tables)

    def tails(takens):
        net = sum(k @ a for k, a in zip(takens, scores, strict=True))
        tied = is_ratio * sum(
            k @ (t[1] - k) for k, t in zip(takens, tables, strict=True)
        )
        ratio = Fraction(int(net), int(pairs - tied))
        excess = sums * ratio.denominator - ratio.numerator * (pairs - ties)
        return logsumexp(logs[excess <= 0]), logsumexp(logs[excess >= 0])

    return tails


def rank_sum_tails(counts, largest_m):
    """Do the same for one stratum of many values, under a fixed denominator."""
    n, zeros, rest = counts.sum(), counts[0], counts[1:]
    scores = np.repeat(pair_scores(rest) + rest.sum(), rest)  # from 1 upwards
    most = min(largest_m, len(scores))
    ways = np.zeros((most + 1, scores[len(scores) - most :].sum() + 1))
    ways[0, 0] = 1
    for done, score in enumerate(scores, 1):
        rows = min(done, most)
        end = scores[done - rows : done].sum() + 1
        ways[1 : rows + 1, score:end] += ways[:rows, : end - score].copy()

    def tails(taken):
        m = taken.sum()
        j = np.arange(max(m - zeros, 0), min(m, most) + 1)
        sums = np.arange(ways.shape[1]) + zeros * j[:, None]
        observed = taken[1:] @ (pair_scores(rest) + rest.sum() + zeros)
        weights = np.exp(log_choose(zeros, m - j) - log_choose(n, m))
        sides = sums <= observed, sums >= observed
        return tuple(math.log(weights @ (ways[j] * side).sum(1)) for side in sides)

    return tails


def expected(tails, alternative):
    lower, upper = tails
    both = min(math.log(2) + min(tails), 0)
    return {"less": lower, "greater": upper, "two-sided": both}[alternative]


def spell_out(tables, takens):
    """Return the values, the groups and the strata of the rows."""
    x = np.concatenate([np.repeat(values, counts) for values, counts, _ in tables])
    parts = [np.c_[k, t[1] - k].ravel() for k, t in zip(takens, tables, strict=True)]
    y = np.concatenate([np.repeat(np.arange(1, len(p) + 1) % 2, p) for p in parts])
    sizes = [counts.sum() for _, counts, _ in tables]
    return x, y, np.repeat(np.arange(len(tables)), sizes) if len(sizes) > 1 else None


def draw_values(kind, n, rng):
    match kind:
        case "counts":
            mean = 10 ** rng.uniform(-2, 0.7)
            return rng.poisson(mean * rng.gamma(1.5, 1 / 1.5, n))
        case "genotypes":
            return rng.binomial(2, 10 ** rng.uniform(-2, -0.3), n)
        case "graded":
            shares = rng.dirichlet(np.full(rng.integers(4, 11), rng.choice([1, 30])))
            return rng.choice(len(shares), n, p=shares)
    stored = rng.random(n) < min(rng.uniform(3, 70) / n, 0.95)
    return stored * rng.integers(rng.choice([-40, 1]), 150, n)  # "zeros and a spread"


def draw_taken(counts, m, strength, rng):
    """Take m rows, favouring high values: at random for 0, the highest for infinity."""
    levels = np.repeat(np.arange(len(counts)), counts)
    heights = pair_scores(counts)[levels]
    keys = strength * heights / heights.std() + rng.logistic(size=len(levels))
    return np.bincount(levels[np.argsort(-keys)[:m]], minlength=len(counts))


KINDS = "counts", "genotypes", "graded", "spread"
RULES = {"ties": "ignore"}, {"ties": "half_x"}, {"ties": "ignore"}, {"ties": "half"}
RULES += {"coefficient": "pearson"}, {"coefficient": "spearman"}


def simulated(n_tables, rng, n_strata=1):
    """Yield the kind, the result and the exact log p of eight tests for each table."""
    while n_tables:
        kind, options = rng.choice(KINDS), dict(RULES[rng.integers(len(RULES))])
        tables = []
        for _ in range(n_strata):
            n = int(10 ** rng.uniform(1.3, 3.7 if n_strata == 1 else 2.5))
            values, counts = np.unique(draw_values(kind, n, rng), return_counts=True)
            m = round(math.exp(rng.uniform(math.log(2), math.log(n / 2))))
            tables.append((values, counts, m if rng.random() < 0.85 else n - m))
        if min(len(counts) for _, counts, _ in tables) < 2:
            continue
        try:
            tails = log_tails(tables, options)
        except TooManyStatesError:
            continue
        n_tables -= 1
        size = sum(min(m, counts.sum() - m) for _, counts, m in tables)
        for z in 0, 1, 2, 3, 5, 8, 20, 1e6:
            strength = rng.choice([-2, 2]) * z / math.sqrt(size)
            takens = [draw_taken(counts, m, strength, rng) for _, counts, m in tables]
            x, y, strata = spell_out(tables, takens)
            side = str(rng.choice(["two-sided", "two-sided", "less", "greater"]))
            own = options
            if rng.random() < 0.3:
                x, y = y, x
                own = {"ties": "half_y"} if options == {"ties": "half_x"} else options
            result = concordance_test(
                x, y, strata=strata, alternative=side, rng=0, **own
            )
            yield kind, result, expected(tails(takens), side)


def real(genes, classes):
    """Yield the same for the columns of single-cell data that have a value of 0."""
    for x in genes.T:
        _, levels, counts = np.unique(x, return_inverse=True, return_counts=True)
        tails = rank_sum_tails(counts, np.bincount(classes).max())
        for label in np.unique(classes):
            taken = np.bincount(levels[classes == label], minlength=len(counts))
            result = concordance_test(x, classes == label, ties="half_x", rng=0)
            yield "real", result, expected(tails(taken), "two-sided")


def read_pbmc():
    """Return the log-normalised counts of pbmc68k_reduced, and the cell types."""
    import scanpy

    cells = scanpy.datasets.pbmc68k_reduced()
    return cells.raw.X, cells.obs["bulk_labels"].cat.codes.to_numpy()


def share_of_limit(result, truth):
    """Return the error in log p over 0.05, or over 1% of log p if that is more."""
    return abs(result.log_pvalue - truth) / max(0.05, -0.01 * truth)


def main():
    rng, (X, classes) = np.random.default_rng(0), read_pbmc()
    genes = X.toarray()[:, X.getnnz(0) <= 160][:, ::4]
    rows = defaultdict(list)
    for kind, result, truth in [*simulated(600, rng), *real(genes, classes)]:
        rows[kind].append((share_of_limit(result, truth), truth, result.method))
    for _, result, truth in simulated(3000, np.random.default_rng(4), 2):
        rows["two strata"].append((share_of_limit(result, truth), truth, result.method))
    for kind, found in rows.items():
        shares, truths, methods = map(np.array, zip(*found, strict=True))
        sampled = np.isin(methods, ["permutation", "splitting"])
        print(
            f"{kind:12}{len(found):6} tests, {np.mean(methods == 'exact'):4.0%} exact, "
            f"{sampled.sum()} sampled; least "
            f"ln p {truths.min():.0f}; worst error of the others "
            f"{shares[~sampled].max():.2f} of the limit, which "
            f"{np.sum(shares[~sampled] > 1)} pass"
        )


if __name__ == "__main__":
    main()
