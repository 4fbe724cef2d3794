# `mkdocs build` makes the manual as a site that needs no network. docs/site/hooks.py adds the generated parts.
site_name: tailcert
use_directory_urls: false  # so that its links work from the file system
strict: true
exclude_docs: site/
hooks: [docs/site/hooks.py]
extra_css: [style.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # or it would fetch one
  features: [navigation.sections, navigation.footer, content.code.copy]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }  # the tests hold each docstring to its signature
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_source: false
            show_labels: false
            separate_signature: true
            filters: ["!^_"]

markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Start:
      - index.md
      - quickstart.md
      - For researchers: tutorial-research.md
      - For revenue engineers: tutorial-revenue.md
      - gallery.md
  - Certify:
      - certify.md
      - mixtures.md
      - risks.md
      - costs.md
  - Bound:
      - Lower bounds: bounds.md
      - Whole families: families.md
      - explaining.md
      - prophet.md
  - Sell:
      - Fit to past bookings: history.md
      - selling.md
      - guard.md
      - input.md
  - Gate:
      - reports.md
  - Why it is true:
      - mathematics.md
      - trust.md
      - paper.md
  - Reference:
      - cli.md
      - python.md
      - formats.md
      - glossary.md
      - benchmarks.md
      - The proofs on file: evidence.md
  - Develop:
      - contributing.md
      - architecture.md
