load_from:
  - python_module:
      module_name: dasec_pipeline.orchestration.location
      location_name: dasec
