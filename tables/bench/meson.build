bench_dependencies = [tables, libm, dependency('libarchive')]
bench_support = declare_dependency(
  link_with: static_library('bench_support', 'keys.c', 'options.c', 'plot.c', 'report.c',
    'routes.c', 'timing.c', dependencies: bench_dependencies),
  dependencies: bench_dependencies)

bench_tables = executable('bench-tables', 'changes.c', 'churn.c', 'main.c', 'measure.c', 'ours.c',
  'peers.c', dependencies: bench_support)
