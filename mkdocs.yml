site_name: hilbci
site_description: Hardware-in-the-loop EEG brain-computer interfaces
copyright: hilbci is research software, not a medical device. BSD-3-Clause, the hilbci contributors.
# The pages then open from a folder too, with no server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false
  palette:
    primary: teal
  features:
    - content.code.copy
    - navigation.sections
    - search.highlight

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Start: index.md
  - For therapists:
      - visit.md
      - patients.md
      - console.md
      - movement.md
      - questions.md
      - dobot.md
      - safety.md
      - guard.md
      - reports.md
      - troubleshooting.md
      - platforms.md
  - For researchers:
      - study.md
      - python.md
      - your-decoder.md
      - your-device.md
      - plugins.md
      - paradigms.md
      - writing-paradigms.md
      - decoders.md
      - evaluation.md
      - devices.md
      - esp32.md
      - actuators.md
      - formats.md
      - benchmarks.md
  - For contributors:
      - architecture.md
      - contributing.md
  - Reference:
      - glossary.md
      - commands.md
      - settings.md
      - api.md
      - files.md
      - protocols.md
