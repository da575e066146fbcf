syntax = declare_dependency(
  link_with: static_library('syntax', 'port_attributes.c', 'route_loads.c', 'syntax.c',
    dependencies: route_files),
  dependencies: route_files)
