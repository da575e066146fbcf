bench_support = declare_dependency(
  link_with: static_library('bench_support', 'plot.c', 'timing.c', include_directories: root),
  include_directories: root,
  dependencies: libm)
