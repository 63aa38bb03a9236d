volery_add_test(hybrid_test SOURCES hybrid_test.cc LIBRARIES volery::core)
