volery_add_library(volery_rig SOURCES rig.cc PUBLIC volery_service)
target_compile_options(volery_rig PRIVATE -O0 -ffp-contract=off)

volery_add_test(session_test SOURCES session_test.cc simulation_test.cc
  LIBRARIES volery_rig)

volery_add_test(service_test SOURCES service_test.cc LIBRARIES volery_rig)
set_tests_properties(service_test PROPERTIES LABELS threads)

if(VOLERY_BUILD_FUZZERS)
  add_subdirectory(../fuzz fuzz)
endif()
