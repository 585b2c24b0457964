site_name: mfbc
site_description: Exact betweenness centrality for Python, from one laptop to a cluster
site_dir: build/site
strict: true
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette:
    primary: indigo

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search:
      # Split at dots and underscores too, so that "edge" finds mfbc.edge_betweenness.
      separator: '[\s\-._,:=()]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            line_length: 80

nav:
  - Home: README.md
  - Tutorials:
      - From a file to a ranking: tutorials/first-ranking.md
      - A new monoid: tutorials/monoids.md
  - How-to guides:
      - Switch from another tool: how-to/switching.md
      - Closeness and its family: how-to/closeness.md
      - Map a street network: how-to/streets.md
      - how-to/large-graphs.md
      - how-to/many-graphs.md
      - Communities and robustness: how-to/removal.md
      - how-to/cluster.md
      - how-to/distributed-algebra.md
      - how-to/add-a-reader.md
      - how-to/add-a-kernel.md
  - Reference:
      - reference/command.md
      - reference/library.md
      - reference/api/mfbc.md
      - reference/meanings.md
      - reference/formats.md
      - reference/tables.md
      - reference/matrices.md
      - reference/layers.md
      - reference/outputs.md
      - reference/estimates.md
      - reference/removal.md
      - reference/networkx.md
      - reference/checkpoints.md
      - reference/cluster.md
      - reference/launchers.md
      - reference/algebra.md
      - reference/api/algebra.md
      - reference/distributed-algebra.md
      - reference/api/distributed.md
      - reference/glossary.md
  - Explanation:
      - explanation/lanes.md
      - explanation/hierarchy.md
      - explanation/reductions.md
      - The distance measures: explanation/measures.md
      - explanation/how-it-works.md
      - explanation/grid.md
      - explanation/products.md
      - explanation/estimates.md
      - explanation/paper.md
      - architecture.md
  - Benchmarks:
      - The exact run: benchmarks/README.md
      - benchmarks/roads.md
      - Options: benchmarks/options.md
      - benchmarks/measures.md
      - benchmarks/streets.md
      - benchmarks/estimates.md
      - benchmarks/removal.md
      - benchmarks/networkx.md
      - benchmarks/loading.md
      - benchmarks/startup.md
      - benchmarks/small-calls.md
      - benchmarks/many.md
      - benchmarks/algebra.md
      - Distributed products: benchmarks/products.md
      - benchmarks/cluster.md
      - Slow links: benchmarks/network.md
      - benchmarks/paper/tables.md
