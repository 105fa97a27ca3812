# The environment of `make figures`, `test` and `notebooks`, for conda: conda env create -f environment.yml
name: rcd
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.txt
      - --editable .[dev,notebooks]
