gen = declare_dependency(
  link_with: static_library('gen', 'gen.c', 'routes.c', 'targets.c', 'trace.c', 'video.c',
    dependencies: route_files),
  dependencies: route_files)
