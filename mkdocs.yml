site_name: alm-jax
site_description: Asset-liability management for insurers and pension funds, in JAX
site_dir: site
strict: true
use_directory_urls: false   # so that the built pages open from a folder, with no server

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - Using it:
      - running.md
      - python.md
      - compare.md
      - own_files.md
      - inputs.md
      - clusters.md
  - A balance sheet:
      - company.md
      - insurer.md
      - strategy.md
      - worked_example.md
      - company_inputs.md
  - Valuation:
      - valuation.md
      - accuracy.md
      - contracts.md
      - own_products.md
      - movement.md
      - audit.md
      - capital.md
      - economy.md
      - economy_fit.md
  - Hedging:
      - annuity.md
      - adaptive.md
      - book_hedge.md
      - daily.md
  - Allocation:
      - advice.md
      - runoff.md
      - segregated_fund.md
      - risk_based_capital.md
      - ldi.md
  - Inside:
      - performance.md
      - papers.md
      - design.md
  - Reference:
      - reference/company.md
      - reference/valuation.md
      - reference/riders.md
      - reference/actuarial.md
      - reference/economy.md
      - reference/calibration.md
      - reference/assets.md
      - reference/hedging.md
      - reference/allocation.md
      - reference/capital.md
      - reference/risk.md
      - reference/io.md
      - reference/envs.md
      - reference/agents.md
      - reference/studies.md
      - reference/numerics.md
