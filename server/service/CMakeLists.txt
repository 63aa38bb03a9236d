find_package(prometheus-cpp CONFIG REQUIRED)

volery_add_library(volery_service
  SOURCES amendments.cc evaluations.cc history.cc live_session.cc loader.cc
    log.cc metrics.cc registry.cc service.cc thread_pool.cc
  PUBLIC volery_session volery_store
  PRIVATE volery_analysis absl::str_format prometheus-cpp::core
    spdlog::spdlog Threads::Threads)
set_property(SOURCE service.cc
  PROPERTY COMPILE_DEFINITIONS VOLERY_VERSION="${PROJECT_VERSION}")
