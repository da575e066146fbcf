routes_needs = [input, dependency('jansson')]
routes = declare_dependency(
  link_with: static_library('routes',
    'address.c', 'route.c', 'route_file.c', 'route_parse.c', 'sink.c', 'words.c',
    dependencies: routes_needs),
  dependencies: routes_needs)
