publish = declare_dependency(
  link_with: static_library('publish', 'grace.c', 'mfib.c', 'publish.c', 'routes.c', 'rpf.c',
    dependencies: [dataplane, jobs]),
  dependencies: [dataplane, jobs])

subdir('tests')
