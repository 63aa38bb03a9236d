volery_add_test(pareto_test
  SOURCES archive_test.cc fronts_test.cc methods_test.cc optima_test.cc
    smpso_test.cc
  LIBRARIES volery::core)
