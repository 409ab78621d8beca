site_name: qla and cstv
site_description: Quaternion linear algebra, and colour image restoration
use_directory_urls: false  # so that the built pages open from a folder, with no server

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

validation:
  anchors: warn
  omitted_files: warn

markdown_extensions:
  - admonition
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            show_source: false
            show_root_heading: true
            show_symbol_type_toc: true
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            members_order: alphabetical
            filters: ["!^_"]

nav:
  - index.md
  - getting-started.md
  - upgrading.md
  - Pictures:
      - blind.md
      - local.md
      - camera.md
      - priors.md
      - cli.md
      - files.md
      - restoration.md
      - weights.md
      - training.md
      - benchmarks.md
  - Linear algebra:
      - qla.md
      - qla-arrays.md
      - qla-dense.md
      - qla-direct.md
      - qla-meshes.md
      - qla-lattices.md
      - qla-toolbox.md
      - mpi.md
      - qla-example.md
      - qla-testing.md
      - prover.md
      - qla-benchmarks.md
      - runtime.md
  - The paper:
      - algorithm-2.md
      - experiments.md
      - verification.md
      - errata.md
      - bibliography.md
  - Reference:
      - api/cstv.md
      - api/qla.md
      - api/modules.md
      - api/verification.md
  - contributing.md
