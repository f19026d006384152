# In the checkout: conda env create --file environment.yml
name: targetstate
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  # The same pinned versions that ./run installs, and with which the figures were drawn.
  - pip:
      - --requirement requirements.lock
      - --editable .
