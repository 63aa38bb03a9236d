volery_add_test(pareto_test SOURCES archive_test.cc smpso_test.cc LIBRARIES volery::core)
