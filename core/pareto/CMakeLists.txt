target_sources(volery_core PRIVATE
  dominance_tree.cc hypervolume.cc hypervolume_meter.cc pareto_archive.cc)
