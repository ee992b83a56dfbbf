site_name: tailrun
# The pages open from the disk, and fetch nothing.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra:
  generator: false
extra_css: [manual.css]
plugins: [search]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: { permalink: true }
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Contents: index.md
  - tutorial.md
  - concepts.md
  - How to:
      - how-to/add-a-currency.md
      - how-to/add-a-bond.md
      - how-to/add-an-option.md
      - how-to/move-a-desk.md
      - how-to/explain-an-exception.md
      - how-to/stress-a-book.md
      - how-to/change-the-model.md
      - how-to/answer-an-auditor.md
      - how-to/read-from-a-database.md
      - how-to/run-on-a-cluster.md
      - how-to/upgrade.md
  - Your data:
      - configuration.md
      - inputs.md
      - books.md
      - files.md
      - holdings.md
      - stores.md
      - suites.md
      - pricing.md
  - The figures:
      - outputs.md
      - report.md
      - capital.md
      - stress.md
      - audit.md
      - missing-inputs.md
      - operations.md
  - The models:
      - models.md
      - caviar.md
      - intervals.md
      - backtests.md
      - compare.md
      - notebook.md
  - Reference:
      - reference/commands.md
      - reference/inputs.md
      - reference/instruments.md
      - reference/settings.md
      - reference/statuses.md
      - reference/regimes.md
      - reference/unnoticed.md
      - reference/tables.md
      - reference/python.md
  - Evidence:
      - validation.md
      - validation/differences.md
      - papers.md
      - validation/real-books.md
      - validation/forecast-quality.md
      - validation/mancini-trojani.md
      - validation/nieto-ruiz.md
      - validation/manganelli-engle.md
      - validation/survey.md
      - performance.md
  - Inside:
      - architecture.md
