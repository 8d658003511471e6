mortality_multiple: 1.0
improved_years: 0               # from the table's date to the valuation date, with inputs.improvement
table_year: null                # or else the calendar years of the two, which a scale by calendar year needs
valuation_year: null
lapse_rates: []                 # yearly, by policy year; the last lasts. Empty for no lapses
dynamic_lapse: false            # scale them by surrender value over benefit base
lapse_floor: 0.0                # of that factor
lapse_cap: null
surrender_charges: []           # by policy year; the last lasts
projection_years: 30            # accumulation benefits renew until then
guaranteed_annuity_rate: 0.05   # continuous, for income benefits
