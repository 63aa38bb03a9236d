find_package(hwy CONFIG REQUIRED)

volery_add_test(auto_test SOURCES auto_test.cc model_test.cc LIBRARIES volery::core hwy::hwy)
