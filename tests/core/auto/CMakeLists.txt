volery_add_test(auto_test SOURCES auto_test.cc LIBRARIES volery::core)
