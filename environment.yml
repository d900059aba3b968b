# Mirrors pyproject.toml, with its dev extra; a test keeps the two in step.
name: harlab
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - ipykernel>=6.29
  - ipython>=8.20
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - markdown-it-py>=3.0
  - matplotlib>=3.10
  - nbformat>=5.10
  - numpy>=2.1
  - pandas>=2.2.3
  - papermill>=2.6
  - platformdirs>=4.2
  - scikit-learn>=1.6
  - scipy>=1.15
  - seaborn>=0.13.2
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - charset-normalizer>=3.3
  - pyarrow>=17
  - python-calamine>=0.3
  - python-dateutil>=2.9
  - hatchling>=1.27
  - hypothesis>=6.120
  - mypy>=1.15
  - openpyxl>=3.1
  - pandas-stubs>=2.2
  - pytest>=8.3
  - ruff>=0.11
  - xlwt>=1.3
  - pip
  - pip:
      - --editable .
