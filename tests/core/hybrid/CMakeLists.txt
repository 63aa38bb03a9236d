volery_add_test(hybrid_test SOURCES after_swarm_test.cc hybrid_test.cc
  LIBRARIES volery::core)
