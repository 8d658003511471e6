"""Single members against direct sums over their payments."""

import jax.numpy as jnp
import numpy as np
import pytest

from alm_jax import InputError, InputWarning, io
from alm_jax.actuarial import MortalityTable
from alm_jax.actuarial.pension import PlanRules, project_plan

pytestmark = pytest.mark.usefixtures("float64")
QUARTERS, TABLE = 12, MortalityTable(np.append(np.linspace(0, 0.1, 90), 1))
WAGES, PRICES = np.random.default_rng(0).normal(0.008, 0.01, (2, QUARTERS + 1))
RETIREE = {"age": 70.5, "service": 30, "years_to_retirement": -5, "occupation": 2, "retired": True}
RETIRING = {"age": 63.0, "service": 20, "years_to_retirement": 2, "occupation": 5, "retired": False}
UNVESTED = {"age": 30.0, "service": 1, "years_to_retirement": 35, "occupation": 1, "retired": False}


def obligation(members, **rules):
    census = {name: [member[name] for member in members] for name in RETIREE} | {"sex": ["F"] * len(members)}
    census |= {"salary": [50_000] * len(members), "count": [2] * len(members)}
    plan = project_plan(census, {"F": TABLE}, PlanRules(**rules), quarters=QUARTERS, wage_growth=0.007, inflation=0.005)
    flat = jnp.ones((QUARTERS + 1, len(plan.terms)))
    return np.array(plan.revalue(jnp.array(WAGES), jnp.array(PRICES), 0.05 * flat, 0.03 * flat))


def direct(member, now):
    """The obligation, payment and contribution in quarter `now`."""
    retires, multiple = round(4 * member["years_to_retirement"]), [0.9, 1, 1.1, 1.2, 1.5][member["occupation"] - 1]

    def wage_index(quarter):
        if quarter < 0:
            return (1 + multiple * 0.007) ** quarter
        return np.prod([1 + multiple * (WAGES[q] if q <= now else 0.007) for q in range(1, quarter + 1)])

    average = 1 if member["retired"] else np.mean([wage_index(retires - back) for back in range(20)])
    vests = 0.95**2 if member is UNVESTED else 1
    flows, alive, indexed = np.zeros(300), 1.0, 1.004 ** max(-retires, 0)
    for quarter in range(1, 300):
        rate = TABLE.ultimate[min(int(member["age"] + (quarter - 1) / 4), 90)]
        alive *= (1 - rate * (0.99 ** ((quarter - 1) // 4) if rate < 1 else 1)) ** 0.25
        if quarter > retires:
            indexed *= 1 + min(0.8 * (PRICES[quarter] if quarter <= now else 0.005), 0.0125)
            flows[quarter] = alive * indexed / 4 * (1 if member["retired"] else 0.9)
            if not member["retired"]:
                flows[retires] += 0.1 * alive * 1.004 ** (quarter - retires) / 4 * 1.04 ** ((retires - quarter) / 4)
    flows = 2 * 0.01 * 50_000 * average * vests * flows[now:]
    service, years = member["service"] + np.clip(retires, 0, now) / 4, np.arange(len(flows)) / 4
    return service * flows[1:] @ 1.05 ** -years[1:], service * flows[0], (0 < now <= retires) / 4 * flows @ 1.03**-years


@pytest.mark.parametrize("member", [RETIREE, RETIRING, UNVESTED], ids=["retiree", "retiring", "unvested"])
def test_a_members_obligation_payments_and_contributions(member):
    np.testing.assert_allclose(
        obligation([member]).T, [direct(member, now) for now in range(QUARTERS + 1)], rtol=1e-9, atol=1e-9
    )


def test_members_add_up_and_a_closed_plan_takes_no_contributions():
    members = [RETIREE, RETIRING, UNVESTED, UNVESTED | {"years_to_retirement": 30}]
    together, closed = obligation(members), obligation(members, open_to_accrual=False)
    np.testing.assert_allclose(together, sum(obligation([member]) for member in members))
    assert closed[0, 0] == together[0, 0]
    assert closed[0, -1] < together[0, -1]
    assert not closed[2].any()


def test_the_published_census(data):
    census = io.read_census(data / "pension_ldi" / "census.csv")
    assert (len(census), census["retired"].sum(), census["count"].sum()) == pytest.approx((10, 2, 1))
    assert tuple(census.loc[0, ["age", "service", "years_to_retirement"]]) == pytest.approx((66.5, 35.25, -29 / 12))


def test_bad_members_are_refused_by_row(write):
    rows = [
        "M,1980-01-01,1970-01-01,2045-01-01,1",
        "F,1980-01-01,2005-01-01,2001-01-01,1",
        "X,1980-01-01,2005-01-01,2045-01-01,1",
        "F,1980-01-01,2005-01-01,2045-01-01,9",
    ]
    with pytest.raises(
        InputError, match=r"(?s)row 2, column hired.*row 3, column dor.*row 4, column sex.*row 5, column occupation"
    ):
        io.read_census(write("sex,born,hired,dor,occupation,salary\n" + "".join(f"{row},100\n" for row in rows)))


def pensions(table, **member):
    """Today's expected payments, by quarter, to one man of 60 who retires in five years."""
    census = {"sex": ["male"], "age": [60], "service": [10], "years_to_retirement": [5], "salary": [1000]}
    census |= {"occupation": [2], "count": [1], "retired": [False]} | member
    rules = PlanRules(cola_share=0, lump_sum_share=0, improvement=0)
    plan = project_plan(census, {"M": table}, rules, quarters=4, wage_growth=0.01, inflation=0.0)
    return (plan.past_part + plan.realised_weights[0].sum(axis=1)) @ plan.accrued[0], plan


def test_a_deferred_pension_neither_grows_nor_accrues():
    payments, plan = pensions(MortalityTable(np.append(np.full(100, 0.01), 1)), deferred=[True])
    assert payments[21] == pytest.approx(0.01 * 10 * 1000 / 4 * 0.99 ** (21 / 4))
    assert not plan.newly_accrued.any()


def test_a_table_that_ends_early_is_extended_and_an_unknown_sex_is_refused():
    deaths = 0.01 * 1.1 ** (np.arange(111) - 65.0)
    with pytest.warns(InputWarning, match="stops at age 80"):
        short = pensions(MortalityTable(deaths[:81]))[0]
    assert short.sum() == pytest.approx(pensions(MortalityTable(deaths))[0].sum(), rel=0.01)
    with pytest.raises(InputError, match="row 1: its sex"):
        pensions(MortalityTable(deaths), sex=["x"])
