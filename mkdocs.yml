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
  - Guide:
      - guide/install.md
      - guide/tutorial.md
      - guide/results.md
      - guide/tables.md
      - guide/knowledge.md
      - guide/hidden-causes.md
      - guide/check.md
      - guide/sweeps.md
      - guide/tracking.md
      - guide/other-tools.md
  - Reference:
      - reference/configuration.md
      - reference/data.md
      - reference/files.md
      - reference/method.md
      - reference/other-searches.md
      - reference/simulations.md
      - reference/extending.md
      - reference/python.md
      - architecture.md
  - Evidence:
      - evidence/auto.md
      - evidence/checks.md
      - evidence/warnings.md
      - evidence/accuracy.md
      - evidence/paper.md
      - evidence/options.md
      - evidence/speed.md
