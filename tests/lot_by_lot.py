"""The segregated fund again, in plain NumPy with a growing list of lots. It shares no code with the kernels."""

import numpy as np


class Fund:
    """`curves[year, market, term − 1]` are discount factors. Classes are (kind, market, maturity, fixed)."""

    def __init__(self, classes, cash, lots, products, curves, equity, dividend, thresholds):
        self.classes, self.cash, self.lots, self.products = classes, cash, lots, products
        self.curves, self.equity, self.dividend, self.thresholds = curves, equity, dividend, thresholds
        self.year, self.years, self.loans, self.income, self.last_book = 0, len(equity), 0.0, 0.0, self.book()
        self.settle()

    def value(self, lot):
        if lot["kind"] != "bond":
            return lot["value"]
        discount = self.curves[self.year, lot["market"], : lot["left"]]
        return lot["coupon"] * discount.sum() + lot["face"] * discount[-1]

    def class_of(self, lot):
        if lot["kind"] != "bond":
            return lot["class"]
        family = [
            i
            for i, (kind, market, _, fixed) in enumerate(self.classes)
            if (kind, market, fixed) == ("bond", lot["market"], lot["fixed"])
        ]
        long_enough = [i for i in family if self.classes[i][2] >= lot["left"]]
        return (
            min(long_enough, key=lambda i: self.classes[i][2])
            if long_enough
            else max(family, key=lambda i: self.classes[i][2])
        )

    def assets(self):
        return self.cash + sum(map(self.value, self.lots))

    def book(self):
        return self.cash + sum(lot["book"] for lot in self.lots)

    def sell(self, lot, fraction):
        self.cash += fraction * self.value(lot)
        self.income += fraction * (self.value(lot) - lot["book"])
        for name in {"value", "book", "face", "coupon", "drift"} & lot.keys():
            lot[name] *= 1 - fraction

    def trade(self, target):
        total = self.assets()
        held = [sum(self.value(lot) for lot in self.lots if self.class_of(lot) == i) for i in range(len(target))]
        for lot in self.lots:
            i = self.class_of(lot)
            if held[i] > target[i] * total:
                self.sell(lot, 1 - target[i] * total / held[i])
        for i, (kind, market, term, fixed) in enumerate(self.classes):
            amount = target[i] * total - held[i]
            if kind != "cash" and amount > 0:
                discount = self.curves[self.year, market, :term]
                coupon = amount * (1 - discount[-1]) / discount.sum()
                lot = {"class": i, "kind": kind, "market": market, "left": term, "fixed": fixed, "drift": 0.0}
                self.lots.append(lot | {"value": amount, "book": amount, "face": amount, "coupon": coupon})
                self.cash -= amount

    def age(self):
        now, then = self.curves[self.year], self.curves[self.year + 1]
        flow = self.income = self.cash * (1 / now[0, 0] - 1)
        for lot in self.lots:
            if lot["kind"] == "equity":
                lot["value"] *= self.equity[self.year]
                paid = lot["value"] * (np.exp(self.dividend) - 1)
            elif lot["kind"] == "fund":
                price = now[lot["market"], lot["left"] - 1]
                paid = lot["value"] * (price ** (-1 / lot["left"]) - 1)
                lot["value"] = lot["value"] * then[lot["market"], lot["left"] - 2] / price - paid
            else:
                paid = lot["coupon"]
                accrual = (
                    (lot["face"] - lot["book"]) / lot["left"] if lot["fixed"] or lot["left"] == 1 else lot["drift"]
                )
                lot["book"] += accrual
                lot["left"] -= 1
                self.income += accrual
                flow += lot["face"] * (lot["left"] == 0)
            flow += paid
            self.income += paid
        self.lots = [lot for lot in self.lots if lot["left"] > 0]
        self.cash += flow

    def pay(self, product, reserves, year, earned, market=None):
        """The reserves after a year, its benefits and its premiums. With no market it is a projection."""
        credited, deaths, factor = product["share"] * (earned - product["fee"]), product["deaths"], 1
        if market is not None:
            factor = 1 - np.sign(credited - market) * min(0.5, 10 * max(0, abs(credited - market) - 0.005))
        last = year == self.years - 1
        leaving = 1 - deaths if last else min(product["surrenders"] * factor, 1 - deaths)
        premium = 0 if last or market is None else max(reserves) * product["premiums"]
        benefit = deaths * max(reserves[0], reserves[2]) + leaving * max(reserves[1], reserves[2])
        growth = 1 + np.array([product["guarantee"], product["surrender_guarantee"], credited])
        return reserves * (1 - deaths - leaving) * growth + premium, benefit, premium

    def settle(self):
        sizes = np.array([max(product["reserves"]) for product in self.products])
        worst = sizes @ [product["surrender_guarantee"] for product in self.products] / max(sizes.sum(), 1e-12)
        self.liabilities = 0.0
        for product in self.products:
            reserves = product["reserves"]
            for term, year in enumerate(range(self.year, self.years)):
                reserves, benefit, _ = self.pay(product, reserves, year, worst)
                self.liabilities += benefit * self.curves[self.year, 1, term] ** 0.3
        lower, base, upper = (threshold * self.liabilities for threshold in self.thresholds)
        if not lower <= self.assets() <= upper:
            self.loans += base - self.assets()
            self.cash += base - self.assets()
        if self.cash < 0:
            fraction = -self.cash / (self.assets() - self.cash)
            for lot in self.lots:
                self.sell(lot, fraction)

    def step(self, target):
        self.trade(target)
        self.book_return, self.last_book = self.income / ((self.last_book + self.book()) / 2), self.book()
        reference = self.curves[self.year, 1]
        self.age()
        self.cash -= self.loans * (np.exp(0.02 * (self.loans > 0)) / reference[0] - 1)
        for product in self.products:
            product["reserves"], benefit, premium = self.pay(
                product, product["reserves"], self.year, self.book_return, reference[4] ** -0.2 - 1
            )
            self.cash += premium - benefit
        self.year += 1
        self.settle()

    def capital(self):
        return self.assets() - self.liabilities - self.loans
