# A company's inputs, readings and basis, for every study: alm-jax +exp=va_valuation settings=company.yaml
# Paths are relative to this file. The basis is illustrative.
inputs:
  book: extract.csv
  fund_map: extract_funds.csv     # Its names find the columns AV_SP500, AV_BOND and so on.

read.book:
  columns:
    id: POL_NO
    valuation_date: VAL_DT
    product: PLAN_CD
    birth_date: OWNER_DOB
    issue_date: ISS_DT
    maturity_date: MAT_DT
    account_value: TOT_AV
    guarantee: BEN_BASE
    base_fee: ME_BPS
    rider_charge: RIDER_BPS
    fee_basis: FEE_ON
    roll_up_rate: ROLLUP_PCT
    deferral: DEFER_YRS
    withdrawal_rate: GAWA_PCT
    death_base: GMDB_AMT
    joint: JOINT_IND               # The spouse's age and sex come from env.spouse_age_gap and env.spouse_sex.
  products:
    ACCUM10: MBRP
    INC4LIFE: LWRP
    INCPLUS: LWRU
    INCPLUS-DB: DBLW
    LEGACY-HAV: DBSU
    LEGACY-ROP: DBRP

env.lapse_rates: [0.04]

# Under a study's name, a setting is for that study alone.
va_valuation:
  scenarios: 1000
  group_by: [LEGAL_ENT]
