site_name: vitalbench
site_dir: build/site
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]

theme:
  name: readthedocs
  highlightjs: false  # it comes from the internet, which a lab's computer may lack
extra_css: [site.css]

markdown_extensions:
  - sane_lists
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            inherited_members: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            filters: ["!^_", "^__init__$"]
            merge_init_into_class: true

# With --strict, each of these warnings fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: index.md
  - Choose a sensor family:
      - "induction: magnetic-induction breathing": families/induction.md
      - "mattress: magneto-impedance wire": families/mattress.md
      - "mmsb: magnetic blood pulse": families/mmsb.md
      - "mpg: pulse wave velocity": families/mpg.md
      - "ring: PPG finger ring": families/ring.md
      - flow-rig.md
  - Set up a bench:
      - first-day.md
      - drivers.md
      - instruments/scpi.md
      - instruments/serial.md
      - instruments/daq.md
      - calibration.md
      - stations.md
      - offline.md
  - Test units and lots:
      - guide-qa.md
      - panel.md
      - plans.md
      - lots.md
      - sampling.md
      - statistics.md
      - history.md
  - Develop a sensor:
      - guide-developers.md
      - firmware-ci.md
      - captures.md
      - analysis.md
  - Give evidence:
      - guide-validation.md
      - dossier.md
      - ledger.md
      - selfcheck.md
      - regulations.md
  - Extend the bench:
      - new-sensor.md
      - faults.md
      - own-equipment.md
      - architecture.md
  - Look something up:
      - glossary.md
      - cli.md
      - formats.md
      - api.md
      - benchmarks.md
