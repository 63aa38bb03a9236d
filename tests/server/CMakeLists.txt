volery_add_library(volery_rig SOURCES rig.cc PUBLIC volery_service)
target_compile_options(volery_rig PRIVATE -O0 -ffp-contract=off)

volery_add_test(session_test SOURCES continuation_test.cc session_test.cc simulation_test.cc
  LIBRARIES volery_rig)

volery_add_test(service_test SOURCES service_test.cc LIBRARIES volery_rig)
set_tests_properties(service_test PROPERTIES LABELS threads)

volery_add_test(streams_test SOURCES streams_test.cc
  LIBRARIES volery_service volery_grpc)
