site_name: camuv
site_description: What causes what in a table, with nonlinear effects and unmeasured variables
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # or each reader's browser would fetch one
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            inherited_members: true
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Your study:
      - guide/install.md
      - guide/tutorial.md
      - guide/trial.md
      - guide/questionnaire.md
      - guide/experiments.md
      - guide/series.md
  - Guide:
      - guide/results.md
      - guide/tables.md
      - guide/knowledge.md
      - guide/check.md
      - guide/figures.md
      - guide/sweeps.md
      - guide/tracking.md
      - guide/other-tools.md
      - guide/upgrading.md
  - Reference:
      - reference/configuration.md
      - reference/data.md
      - reference/files.md
      - reference/method.md
      - reference/effects.md
      - reference/hidden-causes.md
      - reference/experiments.md
      - reference/series.md
      - reference/other-searches.md
      - reference/simulations.md
      - reference/extending.md
      - reference/python.md
      - architecture.md
  - Evidence:
      - evidence/studies.md
      - evidence/series.md
      - evidence/auto.md
      - evidence/checks.md
      - evidence/accuracy.md
      - evidence/paper.md
      - evidence/options.md
      - evidence/speed.md
      - evidence/data.md
