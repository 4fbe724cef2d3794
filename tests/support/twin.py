"""A second checker, by brute force in fractions. It follows docs/formats.md, and shares no code with the real one.

It takes only well-formed proofs; `test_wrong_proofs.py` has the others.
"""

from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations, combinations_with_replacement, pairwise, product
from math import ceil, floor, prod

MILLION = 10**6


def numbers(table, *keys):
    return [None if table[key] is None else Fraction(table[key]) for key in keys]


def cvar(outcomes, risk):
    return max(t - sum(mass * max(t - w, 0) for w, mass in outcomes) / risk for t, _ in outcomes)


class Costs:
    """Each sale's cost e, and the welfare B of selling nothing."""

    def __init__(self, table, units):
        salvage = Fraction(table.get("salvage", 0))
        self.each = [Fraction(cost) + salvage for cost in table.get("costs", [0] * units)]
        self.base = units * salvage
        self.any = any(self.each)

    def h(self, value, start=0, end=None):
        return sum(max(Fraction(value) - cost, 0) for cost in self.each[start:end])

    def optimum(self, buyers):
        best = sorted(buyers, reverse=True)
        return self.base + max(sum(best[:n]) - sum(self.each[:n]) for n in range(min(len(best), len(self.each)) + 1))

    def until_closed(self, rungs):
        """Rungs (units, posted price, ...), cut at the first unit that costs more than its price."""
        kept, sold = [], 0
        for units, price, *rest in rungs:
            covered = sum(cost <= max(price, 0) for cost in self.each[sold : sold + units])
            kept += [(covered, price, *rest)] * bool(covered)
            sold += units
            if covered < units:
                break
        return kept


# The staged game.


def paths(lots, stages, most_sales):
    """For each stage, the lots that are sold there, or None for no sale."""
    for path in product([None, *range(lots + 1)], repeat=stages):
        sales = [sold for sold in path if sold is not None]
        if sum(sales) <= lots and len(sales) <= most_sales:
            yield path


def boxes(nodes, lows, highs, shifts):
    """Each leaf of the subtree that `nodes` gives next, with its intervals."""
    node = next(nodes)
    if "split" not in node:
        yield node, lows, highs
        return
    stage, mark = node["split"]
    lowered = [min(high, mark * 2 ** shifts[stage]) if at <= stage else high for at, high in enumerate(highs)]
    raised = [max(low, (mark + 1) * 2 ** shifts[stage]) if at >= stage else low for at, low in enumerate(lows)]
    yield from boxes(nodes, lows, lowered, shifts)
    yield from boxes(nodes, raised, highs, shifts)


@cache
def decay(power, x):
    return prod(Fraction(1000 * i, 1000 * i + power) for i in range(1, x))


def bend(origin, power, welfare, tail, target, least, most):
    """Its formula, for the weight 1."""
    if not (0 <= origin < least and 0 < power < 1000 and tail < MILLION):
        raise ValueError("the bend is out of range")
    best = max(
        decay(power, t - origin) * (min(welfare, t) - Fraction(floor(tail * target) + (MILLION - tail) * t, MILLION))
        for t in range(least, most + 1)
    )
    return best / ((origin + 1) * decay(power, origin + 1))


def cut_reward(pivot, weight, welfare, tail, target, least, most, power=None):
    if power is not None:
        return ceil(weight * bend(pivot, power, welfare, tail, target, least, most))
    if pivot is None:
        return weight * (welfare >= least) - weight * (MILLION - tail) // MILLION
    divisors = {
        t: Fraction(floor(tail * target) + (MILLION - tail) * t, MILLION) - pivot for t in range(least, most + 1)
    }
    if divisors[least] < 1:
        raise ValueError("the pivot is too high")
    return ceil(weight * max((min(welfare, t) - pivot) / divisor for t, divisor in divisors.items())) - weight


def game_rewards(proof):
    """For each leaf, the greatest reward of any path; None if its box is empty; or "invalid"."""
    units, changes = proof["problem"]["units"], proof["problem"]["changes"]
    lot, shifts = proof["lot"], proof["shifts"]
    costs = Costs(proof["problem"], units)
    sized = [(v, Fraction(proof["step"]) * 2**shift) for v, shift in zip(proof["values"], shifts, strict=True)]
    if proof["problem"].get("any_units"):
        lot = Fraction(lot)
        bonuses = [ceil(costs.h(v, 0, 1) * lot / size) for v, size in sized]
        gains = [[bonus] * (units // lot) for bonus in bonuses]
    else:
        gains = [[ceil(costs.h(v, i * lot, (i + 1) * lot) / size) for i in range(units // lot)] for v, size in sized]
        bonuses = [ceil(costs.h(v, 0, lot - 1) / size) for v, size in sized]
    sales = max(changes + 1, 2)

    held = set()
    for path in paths(units // lot, len(sized), sales if proof["counted"] else len(sized)):
        welfare = [0]
        for at, sold in enumerate(path):
            entering = ceil(Fraction(welfare[-1], 2 ** (shifts[at] - shifts[max(at - 1, 0)])))
            before = sum(filter(None, path[:at]))
            sale = 0 if sold is None else sum(gains[at][before : before + sold]) + bonuses[at]
            welfare.append(entering + sale)
        held.add(tuple(welfare[1:]))

    counted_sales = sales if proof["counted"] else 2
    tops = [sum(line) + counted_sales * bonus for line, bonus in zip(gains, bonuses, strict=True)]
    assert all(welfare <= top for path in held for welfare, top in zip(path, tops, strict=True))
    roots = [top * 2**shift for top, shift in zip(tops, shifts, strict=True)]
    for leaf, lows, highs in boxes(iter(proof["tree"]), [0] * len(tops), roots, shifts):
        targets = [max((costs.base + costs.h(v)) / Fraction(leaf["ratio"]) - costs.base, 0) / size for v, size in sized]
        least = [ceil(max(a, Fraction(low, 2**shift))) for a, low, shift in zip(targets, lows, shifts, strict=True)]
        most = [high // 2**shift for high, shift in zip(highs, shifts, strict=True)]
        if any(low > high for low, high in zip(least, most, strict=True)):
            yield None
            continue
        try:
            tables = [
                (
                    s,
                    {
                        w: cut_reward(p, weight, w, proof["tail"], targets[s], least[s], most[s], *power)
                        for w in {h[s] for h in held}
                    },
                )
                for s, p, weight, *power in leaf["cuts"]
            ]
        except ValueError:
            yield "invalid"
        else:
            yield max(sum(table[path[s]] for s, table in tables) for path in held)


# Tables of prices.


class Table:
    """Levels, with every price below `low` raised to it."""

    def __init__(self, levels, low):
        self.low = low
        self.units = [level["units"] for level in levels]
        knots = [[tuple(map(Fraction, knot)) for knot in level["prices"]] for level in levels]
        self.falls = any(p > q for level in knots for (_, p), (_, q) in pairwise(level))
        self.lines = [
            [(a, b, p - a * (q - p) / (b - a), (q - p) / (b - a)) for (a, p), (b, q) in pairwise(level) if a < b]
            for level in knots
        ]

    def price(self, level, seed, from_the_left=False):
        return max(self.posted(level, seed, from_the_left), self.low)

    def posted(self, level, seed, from_the_left=False):
        lines = [(c, m) for a, b, c, m in self.lines[level] if (a < seed <= b if from_the_left else a <= seed < b)]
        [(intercept, slope)] = lines
        return intercept + slope * seed

    def seeds(self, values=(), more=()):
        """Between two of these, every price is linear, and crosses no other price and none of the `values`."""
        lines = [line for level in self.lines for line in level] + [(0, 1, v, 0) for v in (self.low, *values)]
        marks = {end for a, b, _, _ in lines for end in (a, b)} | set(more)
        marks |= {(c - d) / (n - m) for (_, _, c, m), (_, _, d, n) in combinations(lines, 2) if m != n}
        return sorted(Fraction(mark) for mark in marks if 0 <= mark <= 1)

    def is_regular(self):
        for level in range(1, len(self.units)):
            ends = self.price(level - 1, 1, from_the_left=True)
            if ends > self.price(level, 0) or (self.units[level - 1] > self.units[level] and ends > self.low):
                return False
        return True

    def stretches(self, risk, values):
        """For each stretch of positions, the price and F as polynomials in a t that runs from 0 to 1."""
        marks = sorted({level + seed for level in range(len(self.units)) for seed in self.seeds(values)})

        def revenue(z):
            return sum(self.units[level] * self.price(level, z % 1) for level in range(floor(z) + 1))

        def window(z):
            parts = [(max(a, z - 1), min(b, z - 1 + risk)) for a, b in pairwise(marks)]
            return sum((b - a) * revenue((a + b) / 2) for a, b in parts if a < b) / (sum(self.units) * risk)

        ends = {mark + delay for mark in marks for delay in (0, 1 - risk, 1)}
        for a, b in pairwise(sorted(end for end in ends if end <= len(self.units))):
            start, end = self.price(floor(a), a % 1), self.price(floor(a), b - floor(a), from_the_left=True)
            first, middle, last = window(a), window((a + b) / 2), window(b)
            yield (start, end - start), (first, 4 * middle - 3 * first - last, 2 * (first + last - 2 * middle))


def surpluses(stretch, ratio):
    """ratio · F − price, at points that include its least and its greatest."""
    (price, slope), (f0, f1, f2) = stretch
    vertex = [(slope - ratio * f1) / (2 * ratio * f2)] if f2 and ratio else []
    return [ratio * (f0 + f1 * t + f2 * t * t) - price - slope * t for t in (0, 1, *vertex) if 0 <= t <= 1]


def regular_meets(stretches, low, high, ratio):
    for stretch in stretches:
        (price, slope), integral = stretch
        if price + slope / 2 > high:
            return high <= ratio * integral[0]
        if (slope or price > low) and min(surpluses(stretch, ratio)) < 0:
            return False
    return high <= ratio * sum(integral)


def ceiling_supports(stretches, top, ratio, salvage=0):
    shift = (ratio - 1) * salvage
    return (
        all(max(surpluses(one, ratio)) + shift <= 0 for one in stretches)
        and ratio * sum(stretches[-1][1]) + shift <= top
    )


def neutral_ratio(values, weights, problem):
    """Over every way to give each unit its stage."""
    costs = Costs(problem, problem["units"])
    best = max(
        sum(costs.h(values[stage], unit, unit + 1) * sum(weights[stage:]) for unit, stage in enumerate(stages))
        for stages in combinations_with_replacement(range(len(values)), problem["units"])
        if len(set(stages)) <= problem["changes"] + 1
    )
    optimum = sum(weight * (costs.base + costs.h(value)) for weight, value in zip(weights, values, strict=True))
    return optimum / (costs.base * sum(weights) + best)


# Designs of both kinds.


class Design:
    """A proof's `design`. A ladder is (probability, [(units, price), ...])."""

    def __init__(self, document):
        self.low, self.high, self.risk = numbers(document, "low", "high", "risk")
        self.classes = document.get("classes")
        self.is_independent = "seeds" in document
        self.table = Table(document["levels"], self.low) if "levels" in document else None
        total = sum(ladder["weight"] for ladder in document.get("ladders", ()))
        self.ladders = [
            (Fraction(ladder["weight"], total), [(units, Fraction(price)) for units, price in ladder["rungs"]])
            for ladder in document.get("ladders", ())
        ]
        self.units = sum(self.table.units) if self.table else sum(units for units, _ in self.ladders[0][1])
        self.costs = Costs(document, self.units)
        self.ladders = [(mass, self.as_run(rungs)) for mass, rungs in self.ladders]

    def as_run(self, posted):
        return [(units, self.least_buyer(price)) for units, price in self.costs.until_closed(posted)]

    def least_buyer(self, price):
        if self.classes is None:
            return max(Fraction(price), self.low)
        return Fraction(min((value for value in self.classes if value >= price), default=price))

    def draws(self, values, more=()):
        """(probability, ladder, seed) for enough draws to tell apart all that happens on these values."""
        if self.table is None:
            return [(mass, rungs, None) for mass, rungs in self.ladders]
        middles = [(b - a, (a + b) / 2) for a, b in pairwise(self.table.seeds([*values, *set(self.costs.each)], more))]
        if self.is_independent:
            levels = []
            for at, units in enumerate(self.table.units):
                alone = Table([], self.low)
                alone.lines = [self.table.lines[at]]
                cells = pairwise(alone.seeds([*values, *set(self.costs.each)]))
                levels.append([(b - a, (units, self.table.posted(at, (a + b) / 2))) for a, b in cells])
            return [(prod(m for m, _ in one), self.as_run([rung for _, rung in one]), None) for one in product(*levels)]
        return [
            (
                mass,
                self.as_run([(units, self.table.posted(at, seed)) for at, units in enumerate(self.table.units)]),
                seed,
            )
            for mass, seed in middles
        ]

    def figures(self, buyers):
        buyers = list(map(Fraction, buyers))
        outcomes = []
        for mass, rungs, _ in self.draws(set(buyers)):
            prices = [price for units, price in rungs for _ in range(units)]
            served = []
            for value in buyers:
                if len(served) < len(prices) and value >= prices[len(served)]:
                    served.append(value)
            outcomes.append((self.costs.base + sum(served) - sum(self.costs.each[: len(served)]), mass))
        found = {"optimum": self.costs.optimum(buyers), "cvar": cvar(outcomes, self.risk)}
        found["mean"] = sum(welfare * mass for welfare, mass in outcomes)
        return found | ({"ratio": found["optimum"] / found["cvar"]} if found["cvar"] else {})

    def witness_ratio(self, witness):
        """None is infinite."""
        if "buyers" in witness:
            return self.figures(witness["buyers"]).get("ratio")
        value = Fraction(witness["value"])
        tail = [tuple(map(Fraction, interval)) for interval in witness.get("tail", ())]
        reaches = value == self.low or self.classes is not None
        outcomes = []
        for mass, rungs, seed in self.draws([value], [end for interval in tail for end in interval]):
            paid = zip(rungs, accumulate((price for _, price in rungs), max), strict=True)
            sold = [
                price
                for (units, _), price in paid
                for _ in range(units)
                if price < value or (reaches and price == value)
            ]
            welfare = sum(sold) - sum(self.costs.each[: len(sold)])
            if seed is None or any(start < seed < end for start, end in tail):
                outcomes.append((welfare, mass))
        earned = sum(w * mass for w, mass in outcomes) / self.risk if tail else cvar(outcomes, self.risk)
        earned += self.costs.base
        return (self.costs.base + self.costs.h(value)) / earned if earned else None

    def cells(self, edges):
        """(probability, [(units, the price for R, the price for c), ...])."""
        if self.table is None:
            return [(mass, [(units, price, price) for units, price in rungs]) for mass, rungs in self.ladders]
        if self.is_independent:
            levels = [[(at, a, b) for a, b in pairwise(map(Fraction, line))] for at, line in enumerate(edges)]
            return [(prod(b - a for _, a, b in places), self.cell(places)) for places in product(*levels)]
        return [
            (b - a, self.cell([(at, a, b) for at in range(len(self.table.units))]))
            for a, b in pairwise(map(Fraction, edges))
        ]

    def cell(self, places):
        """From (level, first seed, last seed) for each level."""
        rungs = []
        for at, start, end in places:
            parts = [(max(a, start), min(b, end), c, m) for a, b, c, m in self.table.lines[at]]
            prices = [c + m * seed for a, b, c, m in parts if a < b for seed in (a, b)]
            rungs.append((self.table.units[at], min(prices), max(prices)))
        return [(units, max(lo, self.low), max(hi, self.low)) for units, lo, hi in self.costs.until_closed(rungs)]

    def gamma(self, price):
        if self.classes is None:
            return sum(cost < price for cost in self.costs.each)
        before = Fraction(max((value for value in self.classes if value < price), default=0))
        return (self.costs.h(price) - self.costs.h(before)) / (price - before)

    def floor_at(self, rungs, value, reaches):
        """H, term by term."""
        merged = []
        for units, lowest, highest in rungs:
            if merged and merged[-1][1:] == (lowest, highest) and lowest == highest:
                units += merged.pop()[0]
            merged.append((units, lowest, highest))
        h = self.costs.h
        terms, profit, top, sold = [], 0, 0, 0
        for units, lowest, highest in merged:
            mean_cost = sum(self.costs.each[sold : sold + units]) / units
            m = max(top, highest)
            extra = h(value) - h(m) + self.gamma(m) * (m - max(top, mean_cost)) if sold else h(value)
            terms.append(profit + extra * (m < value or (reaches and m == value)))
            profit, top, sold = profit + units * (lowest - mean_cost), m, sold + units
        return min([profit, *terms])

    def floor_ratio(self, edges):
        """None is infinite."""
        cells = self.cells(edges)
        prices = {highest for _, rungs in cells for _, _, highest in rungs} | {self.high}
        points = [(self.low, True), *((price, False) for price in prices if self.low < price <= self.high)]
        if self.classes is not None:
            points = [(Fraction(value), True) for value in self.classes]
        tails = [cvar([(self.floor_at(rungs, *point), mass) for mass, rungs in cells], self.risk) for point in points]
        base = self.costs.base
        pairs = [(base + self.costs.h(value), base + tail) for (value, _), tail in zip(points, tails, strict=True)]
        return max(best / tail for best, tail in pairs) if all(tail for _, tail in pairs) else None

    def regular_table(self):
        """The design as a regular table, or None."""
        table = self.table
        if self.costs.any or self.is_independent or (table and table.falls):
            return None
        if table is None:
            ordered = sorted(self.ladders, key=lambda ladder: [price for _, price in ladder[1]])
            if self.classes is not None or len({tuple(units for units, _ in rungs) for _, rungs in ordered}) > 1:
                return None
            edges = list(accumulate((mass for mass, _ in ordered), initial=0))
            levels = []
            for at, (units, _) in enumerate(ordered[0][1]):
                prices = [rungs[at][1] for _, rungs in ordered]
                if prices != sorted(prices):
                    return None
                knots = [(edge, price) for cell, price in zip(pairwise(edges), prices, strict=True) for edge in cell]
                levels.append({"units": units, "prices": knots})
            table = Table(levels, self.low)
        return table if table.is_regular() else None


def worst_case_verdict(bound, claim, witness, proves):
    """`witness` is its ratio, 0 for none, or None if infinite. `proves` is (has a floor, a test of a ratio)."""
    has_floor, meets = proves
    if witness is None or (bound is not None and bound < witness):
        return "refuted"
    reached = max(witness, 1)
    if bound is not None:
        stated = claim if claim is not None and reached <= claim < bound else bound
        if not meets(bound if has_floor else stated):
            return "refuted"
    if claim is not None and claim < reached:
        return "refuted"
    if bound is None or (claim is not None and has_floor and not meets(claim)):
        return "undecided"
    return "holds"
