mortality_multiple: 1.0
improved_years: 0               # from the table's date to the valuation date, with inputs.improvement
table_year: null                # or else the calendar years of the two, which a scale by calendar year needs
valuation_year: null
lapse_rates: []                 # yearly, by policy year; the last lasts. Empty for no lapses
dynamic_lapse: false            # true scales them by surrender value over benefit base, and vm21 by the rule below
lapse_floor: 0.0                # of that factor
lapse_cap: null
vm21: {slope: 1.25, threshold: 1.1, floor: 0.5, cap: 1.0}   # 1 - slope (base / account - threshold), within the limits
surrender_charges: []           # by policy year; the last lasts
projection_years: 30            # accumulation benefits renew until then
guaranteed_annuity_rate: 0.05   # continuous, for income benefits
withdrawal_share: 1.0           # of each allowed withdrawal, that holders really draw
withdrawals_follow_base: false  # true sizes a WB withdrawal on the base, as Gan and Valdez do
lifetime_death_benefit: base    # what DBLW pays on death: the base, or the balance, which withdrawals lower

# Illustrative lifetime rates, by the age at the first withdrawal, for contracts that have none of their own.
withdrawal_ages: [0, 65, 70, 75, 81]
withdrawal_rates: [0.04, 0.0555, 0.0575, 0.0595, 0.062]
first_withdrawal_ages: {}       # as {65: 0.4, 70: 0.6}: when those who have not yet begun do so, in place of their deferral
excess_withdrawal_rate: 0.0     # of the account, each year, beyond any allowance

age_basis: last                 # birthday, or nearest
spouse_age_gap: 3.0             # for joint contracts that give no second life: a man is so much older than his spouse
spouse_sex: opposite            # or same

overrides: {}                   # NAME: {where: {COLUMN: VALUE}, lapse_rates: [...], ...}
products: {}                    # CODE: {_target_: module.name}
lapse_rule: null                # {_target_: module.function}, in place of dynamic_lapse
withdrawal_rule: null           # likewise
