load_from:
  - python_module:
      module_name: dasec_pipeline.definitions
      location_name: dasec
