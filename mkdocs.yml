site_name: heliogrid
site_description: Daily maps of solar radiation from gridded temperature
theme:
  name: readthedocs
  highlightjs: false # it would load a script from another site
extra_css: [site.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Starting:
      - Installing: installing.md
      - Tutorial: tutorial.md
      - Glossary: glossary.md
  - Inputs:
      - Roles, units and dates: inputs.md
      - Sources: sources.md
      - Tables: tables.md
  - Estimating:
      - Choosing a model: models.md
      - The learned model: learned.md
      - Calibration: calibration.md
      - Merging: merging.md
      - The five studies: studies.md
  - Results:
      - Outputs: outputs.md
      - Summaries: summaries.md
      - Surfaces: surfaces.md
      - Points and crop models: export.md
  - Running:
      - Python and configs: python.md
      - Long runs and clusters: clusters.md
      - Performance: performance.md
  - Looking up:
      - Reference: reference.md
      - Literature: literature.md
      - Architecture: architecture.md
